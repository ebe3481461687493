// Opens a probe's connection. Deadlines are `performance.now()` times, and a failure destroys the socket.
import { connect, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { TLSSocket } from "node:tls";
import { toSniName } from "../address/name.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import type { CertificateDates } from "../model/probe-result.ts";
import { toNodeAddress } from "../net/platform/node-socket.ts";
import { errorCode } from "../text/errors.ts";
import { waitForEvent, waitForSocket } from "../util/wait-for-socket.ts";

const BACKLOG_RETRY_MS = 20;

/** The caller destroys the socket. */
export async function connectForProbe(
  address: SocketAddress,
  source: string | undefined,
  deadline: number,
): Promise<Socket> {
  for (;;) {
    try {
      const socket = connect({ ...toNodeAddress(address), localAddress: source });
      await waitForEvent(socket, "connect", deadline);
      return socket;
    } catch (error) {
      // A Unix socket refuses connections while its backlog is full, where TCP would wait.
      if (address.kind !== "unix" || errorCode(error) !== "EAGAIN") throw error;
      if (performance.now() + BACKLOG_RETRY_MS > deadline)
        throw new Error("timed out, with its backlog full");
      await sleep(BACKLOG_RETRY_MS);
    }
  }
}

/** Resolves once the bytes have been sent on. */
export function writeAndWait(socket: Duplex, bytes: Uint8Array, deadline: number): Promise<void> {
  return waitForSocket(socket, deadline, "timed out", (done) =>
    socket.write(bytes, (error) => error || done()),
  );
}

/** The certificate is not verified, because that is up to the real clients. */
export async function startTls(
  socket: Duplex,
  host: string | undefined,
  alpn: string[],
  deadline: number,
): Promise<TLSSocket> {
  // `node:tls` is loaded lazily, since most probes only connect.
  const secure = process.getBuiltinModule("node:tls").connect({
    socket,
    servername: host && toSniName(host),
    ALPNProtocols: alpn.length > 0 ? alpn : undefined,
    rejectUnauthorized: false,
  });
  await waitForEvent(secure, "secureConnect", deadline);
  return secure;
}

export function certificateDates(socket: TLSSocket): CertificateDates {
  const { valid_from, valid_to } = socket.getPeerCertificate() ?? {};
  return {
    certificateStart: Date.parse(valid_from) || undefined,
    certificateExpiry: Date.parse(valid_to) || undefined,
  };
}
