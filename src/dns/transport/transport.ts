import { randomInt } from "node:crypto";
import type { ConnectionOptions, DetailedPeerCertificate, TLSSocket } from "node:tls";
import { withoutZone } from "../../address/ip.ts";
import { toSniName } from "../../address/name.ts";
import { waitForEvent } from "../../util/wait-for-socket.ts";
import { checkCertificateHashes } from "./certificate-hashes.ts";

export const QUERY_TIMED_OUT = "it did not answer in time";
export const KEEP_ALIVE_MS = 20_000;

/** One address of a DNS server. `host` is the name that its certificate must have. */
export interface DnsPeer {
  host: string;
  ip: string;
  port: number;
  /** A stamp's pins. A transport that uses TLS passes them to `checkCertificateHashes` before it sends a query. */
  certificateHashes?: string[];
}

/** Sends queries to one peer. It needs no closing, because its connections close when they are idle. */
export interface Transport {
  /** Resolves to the reply, whose ID may differ from the query's. The deadline is a `performance.now()` time. */
  exchange(query: Buffer, deadline: number): Promise<Buffer>;
}

export interface DnsConnection extends Transport {
  isUsable(): boolean;
}

/** The server closed a working connection, as it may at any time, so the query can be retried. */
export class StaleConnection extends Error {}

export function randomId(): number {
  return randomInt(0x10000);
}

export function tlsOptions({ host, ip, port, certificateHashes }: DnsPeer): ConnectionOptions {
  return {
    host: ip,
    port,
    servername: toSniName(host),
    rejectUnauthorized: true,
    // The name is checked against `host` even if that is an IP address, and a stamp has another one to dial.
    checkServerIdentity: (_, certificate) =>
      process.getBuiltinModule("node:tls").checkServerIdentity(withoutZone(host), certificate) ??
      checkCertificateHashes(chainOf(certificate as DetailedPeerCertificate), certificateHashes),
  };
}

function chainOf(leaf: DetailedPeerCertificate): Buffer[] {
  // A root is its own issuer, which ends the loop.
  const chain = new Set([leaf]);
  for (const { issuerCertificate } of chain) if (issuerCertificate?.raw) chain.add(issuerCertificate);
  return Array.from(chain, ({ raw }) => raw);
}

export async function connectTls(
  peer: DnsPeer,
  deadline: number,
  ALPNProtocols?: string[],
): Promise<TLSSocket> {
  const socket = (await import("node:tls")).connect({ ...tlsOptions(peer), ALPNProtocols });
  await waitForEvent(socket, "secureConnect", deadline, QUERY_TIMED_OUT);
  return socket.setNoDelay();
}

/** Sends all queries over one connection, and opens another once that is no longer usable. */
export function reuseConnection(open: (deadline: number) => Promise<DnsConnection>): Transport {
  let opening: Promise<DnsConnection> | undefined;
  let connection: DnsConnection | undefined;
  return {
    async exchange(query, deadline) {
      if (!connection?.isUsable()) {
        opening ??= open(deadline).finally(() => {
          opening = undefined;
        });
        connection = await opening;
      }
      return connection.exchange(query, deadline);
    },
  };
}
