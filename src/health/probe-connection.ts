// Opens a probe's connection. Deadlines are `performance.now()` times, and a failure destroys the socket.
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { TLSSocket } from "node:tls";
import { parseIp } from "../address/ip.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import type { CertificateDates } from "../model/probe-result.ts";
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { waitForSocket } from "../util/wait-for-socket.ts";
import type { ProbePlan } from "./probe-plan.ts";

const BACKLOG_RETRY_MS = 20;

type ConnectOptions = Pick<ProbePlan, "source" | "proxyProtocol">;

/** The caller destroys the socket. */
export async function connectForProbe(
  address: SocketAddress,
  options: ConnectOptions,
  deadline: number,
): Promise<Socket> {
  for (;;) {
    try {
      return await connectOnce(address, options, deadline);
    } catch (error) {
      // A Unix socket refuses connections while its backlog is full, where TCP would wait.
      if (address.kind !== "unix" || errorCode(error) !== "EAGAIN") throw error;
      if (performance.now() + BACKLOG_RETRY_MS > deadline)
        throw new Error("timed out, with its backlog full");
      await sleep(BACKLOG_RETRY_MS);
    }
  }
}

function connectOnce(
  address: SocketAddress,
  { source, proxyProtocol }: ConnectOptions,
  deadline: number,
): Promise<Socket> {
  const socket = connect(
    address.kind === "unix"
      ? { path: address.path }
      : { host: address.ip, port: address.port, localAddress: source },
  );
  return waitForSocket(socket, deadline, "timed out", (done) => {
    socket.once("connect", () => {
      if (proxyProtocol) socket.write(encodeProxyHeader(proxyProtocol), (error) => error || done(socket));
      else done(socket);
    });
  });
}

/** The certificate is not verified, because that is up to the real clients. */
export async function startTls(socket: Socket, host: string, deadline: number): Promise<TLSSocket> {
  const tls = await import("node:tls");
  const secure = tls.connect({
    socket,
    // An IP address may not be sent as the server name (RFC 6066, section 3).
    servername: parseIp(host) === undefined ? host : undefined,
    ALPNProtocols: ["http/1.1"],
    rejectUnauthorized: false,
  });
  try {
    return await waitForSocket(secure, deadline, "timed out", (done) =>
      secure.once("secureConnect", () => done(secure)),
    );
  } catch (cause) {
    throw new Error(`TLS handshake failed: ${describeTlsError(cause)}`, { cause });
  }
}

export function certificateDates(socket: TLSSocket): CertificateDates {
  const { valid_from, valid_to } = socket.getPeerCertificate() ?? {};
  return {
    certificateStart: Date.parse(valid_from) || undefined,
    certificateExpiry: Date.parse(valid_to) || undefined,
  };
}

/** The TLS library's messages read like `error:100000f7:SSL routines:OPENSSL_internal:WRONG_VERSION_NUMBER`. */
function describeTlsError(error: unknown): string {
  const message = describeError(error);
  if (/wrong.version.number/i.test(message)) return "the answer is not TLS";
  const reason = /:([A-Z0-9_]+)$/.exec(message)?.[1];
  return reason ? reason.toLowerCase().replaceAll("_", " ") : message;
}
