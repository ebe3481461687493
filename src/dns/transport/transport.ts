import { randomInt } from "node:crypto";
import { connect, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { parseZonedIp } from "../../address/zone.ts";
import { step } from "../../util/socket-step.ts";

export const QUERY_TIMED_OUT = "it did not answer in time";
/** How long a connection to the upstream is kept without a query. */
export const KEEP_ALIVE_MS = 20_000;

/** One address of the upstream. `host` is what its certificate must name. */
export interface DnsPeer {
  host: string;
  ip: string;
  port: number;
}

/** A way to reach one peer. It needs no closing: what it opens ends when idle. */
export interface Transport {
  /** Resolves to a reply to the query's question, under any id. The deadline is on `performance.now()`. */
  exchange(query: Buffer, deadline: number): Promise<Buffer>;
}

/** A connection that had worked was closed, as servers may at any time. The query is worth sending again. */
export class StaleConnection extends Error {}

export function randomId(): number {
  return randomInt(0x10000);
}

export function timeLeft(deadline: number): number {
  return Math.max(1, deadline - performance.now());
}

export function connectTcp({ ip, port }: DnsPeer, deadline: number): Promise<Socket> {
  const socket = connect({ host: ip, port, noDelay: true });
  return step(socket, deadline, QUERY_TIMED_OUT, (done) => socket.once("connect", () => done(socket)));
}

export function tlsOptions({ host, ip, port }: DnsPeer): ConnectionOptions {
  // RFC 6066, section 3: an address is not a server name.
  return { host: ip, port, servername: parseZonedIp(host) ? undefined : host, rejectUnauthorized: true };
}

export async function connectTls(peer: DnsPeer, deadline: number, ALPNProtocols?: string[]) {
  const socket = (await import("node:tls")).connect({ ...tlsOptions(peer), ALPNProtocols });
  await step(socket, deadline, QUERY_TIMED_OUT, (done) => socket.once("secureConnect", () => done(socket)));
  return socket.setNoDelay();
}

/** Opens something when it is first needed, and again once it has failed to open or is no longer usable. */
export function reuseConnection<T>(
  open: (deadline: number) => Promise<T>,
  isUsable: (opened: T) => boolean,
): (deadline: number) => Promise<T> {
  let opening: Promise<T> | undefined;
  let opened: T | undefined;
  return async (deadline) => {
    if (opened !== undefined && isUsable(opened)) return opened;
    opening ??= open(deadline).finally(() => {
      opening = undefined;
    });
    opened = await opening;
    return opened;
  };
}
