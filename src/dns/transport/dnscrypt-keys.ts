import { isDeepStrictEqual } from "node:util";
import type { DnsCryptProvider } from "../../model/dns-upstream.ts";
import { describeError } from "../../text/errors.ts";
import { withTimeout } from "../../util/timeout.ts";
import {
  certificateQuery,
  chooseCertificate,
  type DnsCryptCertificate,
  isValidAt,
  NoUsableCertificate,
} from "../dnscrypt/certificate.ts";
import { DnsCryptSession } from "../dnscrypt/session.ts";
import { streamTransport } from "./stream.ts";
import type { DnsPeer, Transport } from "./transport.ts";
import { RESEND_MS, udpTransport } from "./udp.ts";

/** The protocol has clients look for a new certificate every hour. */
const REFRESH_MS = 3_600_000;
/** The wait after a fetch that failed, or that worked only over TCP. */
const EARLY_REFRESH_MS = 60_000;
/** However many queries fail, fetches start no closer together than this. */
const MIN_FETCH_INTERVAL_MS = 1000;
/** This is shorter than a query's deadline, so that the query can say why the fetch failed. */
const FETCH_TIMEOUT_MS = 3000;

/** Keeps a session for a DNSCrypt server's current certificate. It has no timers: queries cause the fetches. */
export class DnsCryptKeys {
  /** Why the last fetch failed, if it did. */
  failure?: Error;
  /** Whether the last certificate came over TCP, because UDP did not bring one. */
  needsTcp = false;
  private readonly peer: DnsPeer;
  private readonly provider: DnsCryptProvider;
  private session?: DnsCryptSession;
  private fetching?: Promise<void>;
  /** These are `performance.now()` times. */
  private earliestFetch = 0;
  private refreshDue = 0;

  constructor(peer: DnsPeer, provider: DnsCryptProvider) {
    this.peer = peer;
    this.provider = provider;
  }

  /** Waits for a fetch only if there is no valid certificate. */
  async current(): Promise<DnsCryptSession> {
    const session = this.validSession() ?? (await this.refresh());
    if (!session) throw this.failure ?? new Error("its certificate has just expired");
    if (performance.now() >= this.refreshDue) void this.refresh();
    return session;
  }

  /** Callers share one fetch. The session is the same object until the certificate changes. Never rejects. */
  async refresh(): Promise<DnsCryptSession | undefined> {
    const hasJustExpired = !this.failure && !this.validSession();
    if (hasJustExpired || performance.now() >= this.earliestFetch)
      this.fetching ??= this.update().finally(() => {
        this.fetching = undefined;
      });
    await this.fetching;
    return this.validSession();
  }

  private validSession(): DnsCryptSession | undefined {
    return this.session && isValidAt(this.session.certificate, Date.now()) ? this.session : undefined;
  }

  /** A failure leaves the session in place, since anyone on the path can spoil a fetch. */
  private async update(): Promise<void> {
    this.earliestFetch = performance.now() + MIN_FETCH_INTERVAL_MS;
    try {
      const { certificate, overTcp } = await this.fetchCertificate();
      if (!isDeepStrictEqual(certificate, this.session?.certificate))
        this.session = new DnsCryptSession(certificate);
      this.needsTcp = overTcp;
      this.failure = undefined;
    } catch (error) {
      this.failure = error instanceof AggregateError ? mergeFailures(error.errors) : (error as Error);
    }
    this.refreshDue = performance.now() + (this.failure || this.needsTcp ? EARLY_REFRESH_MS : REFRESH_MS);
  }

  /** A server need not offer its certificates both ways, so TCP joins in if UDP fails or is slow. */
  private async fetchCertificate(): Promise<{ certificate: DnsCryptCertificate; overTcp: boolean }> {
    const { peer, provider } = this;
    const deadline = performance.now() + FETCH_TIMEOUT_MS;
    const fetchOver = async (transport: Transport): Promise<DnsCryptCertificate> =>
      chooseCertificate(await transport.exchange(certificateQuery(provider), deadline), provider, Date.now());
    const udp = fetchOver(udpTransport(peer)).then((certificate) => ({ certificate, overTcp: false }));
    const early = await withTimeout(RESEND_MS, udp).catch(() => undefined);
    if (early) return early;
    const tcp = fetchOver(streamTransport(peer, { keepAlive: false }));
    return Promise.any([udp, tcp.then((certificate) => ({ certificate, overTcp: true }))]);
  }
}

/** If the server answered one way, it does not matter that it could not be reached the other. */
function mergeFailures(errors: Error[]): Error {
  const verdict = errors.find((error) => error instanceof NoUsableCertificate);
  const causes = [...new Set(errors.map(describeError))].join("; over TCP, ");
  return verdict ?? new Error(`cannot fetch its certificate: ${causes}`);
}
