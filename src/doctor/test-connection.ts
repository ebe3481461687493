import type { X509Certificate } from "node:crypto";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { TLSSocket } from "node:tls";
import { parseIp } from "../address/ip.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import { fetchStatus } from "../health/http-status.ts";
import { startTls, writeAndWait } from "../health/probe-connection.ts";
import type { Refusal } from "../model/close-reason.ts";
import type { ProxyVersion } from "../model/config.ts";
import { SiteDialError } from "../model/site-dial-error.ts";
import { negotiatePostgresTls } from "../protocol/postgres.ts";
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { humanizeCode } from "../text/format.ts";
import { waitForEvent } from "../util/wait-for-socket.ts";
import type { Dialer } from "./dialer.ts";

export const MAX_CONNECT_MS = 3000;

export interface ConnectionTest {
  dialer: Dialer;
  /** `greeting` waits for the backend to send first, as SSH does. `none` only connects. */
  protocol: "tls" | "postgres" | "http" | "greeting" | "none";
  name?: string;
  alpn: string[];
  proxyProtocol?: ProxyVersion;
  /** Applies once to connecting, and again to the rest. */
  timeout: number;
}

export type TestResult =
  /** Only a dial through a site has a `refusal`. */
  | { outcome: "unreachable" | "failed"; error: string; refusal?: Refusal }
  | { outcome: "answered"; status?: number; certificate?: X509Certificate; http2?: boolean };

/** Connects to a backend as a routed client would, and never rejects. `request` runs after a TLS handshake. */
export async function testConnection(
  test: ConnectionTest,
  request?: (socket: TLSSocket, deadline: number) => Promise<number>,
): Promise<TestResult> {
  const { dialer, protocol, name = "localhost", proxyProtocol, timeout } = test;
  let plain: Duplex | undefined;
  let secure: TLSSocket | undefined;
  try {
    plain = await dialer.connect(performance.now() + timeout);
    const deadline = performance.now() + timeout;
    if (proxyProtocol) await sendProxyHeader(plain, proxyProtocol, deadline);
    if (protocol === "greeting") await waitForEvent(plain, "data", deadline);
    if (protocol === "greeting" || protocol === "none") return { outcome: "answered" };
    if (protocol === "http")
      return { outcome: "answered", status: await fetchStatus(plain, { host: name, path: "/" }, deadline) };
    if (protocol === "postgres") await requestPostgresTls(plain, deadline);
    secure = await startTls(plain, test.name, test.alpn, deadline);
    return {
      outcome: "answered",
      certificate: secure.getPeerX509Certificate(),
      http2: secure.alpnProtocol === "h2",
      status: await request?.(secure, deadline),
    };
  } catch (error) {
    const refusal = error instanceof SiteDialError ? error.refusal : undefined;
    return { outcome: plain ? "failed" : "unreachable", error: describeFailure(error), refusal };
  } finally {
    secure?.destroy();
    plain?.destroy();
  }
}

/**
 * The header carries addresses, since some backends take one without them for a health check. They are the socket's own,
 * if it has any.
 */
function sendProxyHeader(
  socket: Duplex & Partial<Pick<Socket, "localAddress" | "localPort" | "remoteAddress" | "remotePort">>,
  version: ProxyVersion,
  deadline: number,
): Promise<void> {
  const toAddress = (text = "", port = 0): SocketAddress => ({
    kind: "ip",
    ip: parseIp(text) ?? "127.0.0.1",
    port,
  });
  const header = encodeProxyHeader(version, {
    client: toAddress(socket.localAddress, socket.localPort),
    local: toAddress(socket.remoteAddress, socket.remotePort),
  });
  return writeAndWait(socket, header, deadline);
}

/** Puts the TLS library's codes, such as ERR_SSL_TLSV1_ALERT_INTERNAL_ERROR, into words. */
function describeFailure(error: unknown): string {
  const code = errorCode(error) ?? "";
  const reason = /^ERR_SSL_(?:(?:SSL|TLS)[\w/]*?_(?=ALERT|UNRECOGNIZED))?(.+)/.exec(code)?.[1];
  if (reason === undefined) return describeError(error);
  return /WRONG_VERSION|TOO_L(ONG|ARGE)/.test(reason)
    ? "the answer is not TLS"
    : humanizeCode(reason.toLowerCase());
}

async function requestPostgresTls(socket: Duplex, deadline: number): Promise<void> {
  const dialogue = negotiatePostgresTls(new Uint8Array());
  for (let turn = dialogue.next(); !turn.done; ) {
    socket.write(turn.value.send);
    turn = dialogue.next(await waitForEvent<Buffer>(socket, "data", deadline));
  }
}
