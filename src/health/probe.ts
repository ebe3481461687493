import type { Duplex } from "node:stream";
import type { TLSSocket } from "node:tls";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { HostAndPort } from "../model/config.ts";
import type { CertificateDates, ProbeResult } from "../model/probe-result.ts";
import type { Resolution } from "../model/resolution.ts";
import { SiteDialError } from "../model/site-dial-error.ts";
import { isOutOfResources, toErrno } from "../net/platform/errno.ts";
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { isReachableFrom } from "../routing/dial-refusal.ts";
import { describeError } from "../text/errors.ts";
import { humanizeCode } from "../text/format.ts";
import { fetchStatus } from "./http-status.ts";
import { certificateDates, connectForProbe, startTls, writeAndWait } from "./probe-connection.ts";
import { hostAndPortOf, isAtSite, type ProbePlan } from "./probe-plan.ts";

export interface ProbeDependencies {
  /** Has a site dial a backend. Rejects with a SiteDialError, at the latest soon after the deadline. */
  dialSite(site: string, backend: HostAndPort, deadline: number): Promise<Duplex>;
  resolve(hostname: string): Promise<Resolution>;
  /** Whether the address is one of the router's own listeners. */
  isLoop(address: SocketAddress): boolean;
}

const FIRST_FAILING_STATUS = 400;

/**
 * Probes a backend, which passes if any of its addresses does. The timeout excludes the DNS lookup, unless a site makes
 * it. Never rejects.
 */
export async function runProbe(plan: ProbePlan, dependencies: ProbeDependencies): Promise<ProbeResult> {
  const { destination, source } = plan;
  if (isAtSite(destination)) {
    const backend = hostAndPortOf(destination);
    const deadline = performance.now() + plan.timeout;
    return probeConnection(() => dependencies.dialSite(destination.site, backend, deadline), plan, deadline);
  }
  if (destination.kind !== "hostname")
    return probeAddress(destination, plan, dependencies, performance.now() + plan.timeout);

  const resolution = await dependencies.resolve(destination.hostname);
  if ("error" in resolution) {
    return { outcome: "failed", error: `cannot resolve ${destination.hostname}: ${resolution.error}` };
  }
  const ips = resolution.ips.filter((ip) => isReachableFrom(source, ip));
  const deadline = performance.now() + plan.timeout;
  let failure: ProbeResult | undefined;
  for (const [index, ip] of ips.entries()) {
    const address: SocketAddress = { kind: "ip", ip, port: destination.port };
    const now = performance.now();
    // Each address gets an equal share of the remaining time to connect in.
    const connectBy = now + (deadline - now) / (ips.length - index);
    const result = await probeAddress(address, plan, dependencies, deadline, connectBy);
    if (result.outcome !== "failed") return result;
    failure ??= { ...result, error: `${result.error} (${formatAddress(address)})` };
    if (performance.now() >= deadline) break;
  }
  return failure ?? { outcome: "failed", error: `no address can be reached from ${source}` };
}

async function probeAddress(
  address: SocketAddress,
  plan: ProbePlan,
  dependencies: ProbeDependencies,
  deadline: number,
  connectBy = deadline,
): Promise<ProbeResult> {
  if (dependencies.isLoop(address)) return { outcome: "failed", error: "leads back to this router" };
  return probeConnection(() => connectForProbe(address, plan.source, connectBy), plan, deadline);
}

async function probeConnection(
  connect: () => Promise<Duplex>,
  { request, proxyProtocol }: ProbePlan,
  deadline: number,
): Promise<ProbeResult> {
  const started = performance.now();
  let plain: Duplex | undefined;
  let secure: TLSSocket | undefined;
  let dates: CertificateDates = {};
  try {
    plain = await connect();
    if (proxyProtocol) await writeAndWait(plain, encodeProxyHeader(proxyProtocol), deadline);
    if (request?.scheme === "https") {
      secure = await startTls(plain, request.host, ["http/1.1"], deadline).catch(explainTlsError);
      dates = certificateDates(secure);
    }
    if (request) {
      const status = await fetchStatus(secure ?? plain, request, deadline);
      if (status >= FIRST_FAILING_STATUS) throw new Error(`HTTP status ${status}`);
    }
    return { outcome: "passed", latency: performance.now() - started, ...dates };
  } catch (error) {
    const isOverloaded = error instanceof SiteDialError && error.refusal === "overloaded";
    if (isOverloaded || isOutOfResources(toErrno(error))) return { outcome: "skipped" };
    return { outcome: "failed", error: describeError(error), ...dates };
  } finally {
    secure?.destroy();
    plain?.destroy();
  }
}

/** The TLS library's messages read like `error:100000f7:SSL routines:OPENSSL_internal:WRONG_VERSION_NUMBER`. */
function explainTlsError(cause: unknown): never {
  const message = describeError(cause);
  const code = /:([A-Z0-9_]+)$/.exec(message)?.[1];
  const reason = code ? humanizeCode(code.toLowerCase()) : message;
  const why = /wrong.version.number/i.test(message) ? "the answer is not TLS" : reason;
  throw new Error(`TLS handshake failed: ${why}`, { cause });
}
