// One connection to a backend, opened the way that a routed client's would be.
import type { X509Certificate } from "node:crypto";
import type { Socket } from "node:net";
import { connect, type TLSSocket } from "node:tls";
import { parseIp } from "../address/ip.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import { dial } from "../health/exchange.ts";
import { fetchStatus } from "../health/http-status.ts";
import type { ProxyVersion } from "../model/config.ts";
import { requestTls } from "../protocol/postgres.ts";
import { encodeProxyHeader } from "../protocol/proxy-header.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { words } from "../text/figures.ts";
import { step } from "../util/socket-step.ts";

export interface Call {
  address: SocketAddress;
  /** `greeting` waits for the backend to speak first, and `nothing` only connects. */
  speak: "tls" | "postgres" | "http" | "greeting" | "nothing";
  /** Absent: none is sent. */
  name?: string;
  alpn: string[];
  source?: string;
  proxyProtocol?: ProxyVersion;
  /** For connecting, and again for the conversation. */
  timeout: number;
}

export type Visit =
  | { outcome: "unreachable" | "failed"; error: string }
  | { outcome: "answered"; status?: number; certificate?: X509Certificate; http2?: boolean };

/** Never rejects. `follow` may use the TLS connection before it is closed, and gives an HTTP status. */
export async function visit(
  call: Call,
  follow?: (socket: TLSSocket, deadline: number) => Promise<number>,
): Promise<Visit> {
  const { address, speak, name, source, proxyProtocol, timeout } = call;
  let plain: Socket | undefined;
  let secure: TLSSocket | undefined;
  try {
    plain = await dial(address, { source }, performance.now() + timeout);
    const deadline = performance.now() + timeout;
    if (proxyProtocol) await sendHeader(plain, proxyProtocol, deadline);
    if (speak === "greeting") await read(plain, deadline);
    if (speak === "greeting" || speak === "nothing") return { outcome: "answered" };
    if (speak === "http") {
      const request = { host: name ?? "localhost", path: "/" };
      return { outcome: "answered", status: await fetchStatus(plain, request, deadline) };
    }
    if (speak === "postgres") await askPostgresForTls(plain, deadline);
    secure = await shakeHands(plain, call, deadline);
    return {
      outcome: "answered",
      certificate: secure.getPeerX509Certificate(),
      http2: secure.alpnProtocol === "h2",
      status: await follow?.(secure, deadline),
    };
  } catch (error) {
    return { outcome: plain ? "failed" : "unreachable", error: describeFailure(error) };
  } finally {
    secure?.destroy();
    plain?.destroy();
  }
}

/** With addresses, as for a client: some backends treat a header without any as a probe's. */
function sendHeader(socket: Socket, version: ProxyVersion, deadline: number): Promise<void> {
  const end = (text = "", port = 0): SocketAddress => ({
    kind: "ip",
    ip: parseIp(text) ?? "127.0.0.1",
    port,
  });
  const header = encodeProxyHeader(version, {
    client: end(socket.localAddress, socket.localPort),
    local: end(socket.remoteAddress, socket.remotePort),
  });
  return step(socket, deadline, "timed out", (done) => socket.write(header, (error) => error || done()));
}

function shakeHands(socket: Socket, { name, alpn }: Call, deadline: number): Promise<TLSSocket> {
  const secure = connect({
    socket,
    servername: name && parseIp(name) === undefined ? name : undefined,
    ALPNProtocols: alpn.length > 0 ? alpn : undefined,
    rejectUnauthorized: false,
  });
  return step(secure, deadline, "timed out", (done) => secure.once("secureConnect", () => done(secure)));
}

/** The TLS library's codes read like ERR_SSL_TLSV1_ALERT_INTERNAL_ERROR. */
function describeFailure(error: unknown): string {
  const reason = /^ERR_SSL_(?:(?:SSL|TLS)[\w/]*?_(?=ALERT|UNRECOGNIZED))?(.+)/.exec(
    errorCode(error) ?? "",
  )?.[1];
  if (reason === undefined) return describeError(error);
  return /WRONG_VERSION|TOO_L(ONG|ARGE)/.test(reason) ? "the answer is not TLS" : words(reason.toLowerCase());
}

async function askPostgresForTls(socket: Socket, deadline: number): Promise<void> {
  const dialogue = requestTls(new Uint8Array());
  for (let turn = dialogue.next(); !turn.done; turn = dialogue.next(await read(socket, deadline)))
    socket.write(turn.value.send);
}

function read(socket: Socket, deadline: number): Promise<Buffer> {
  return step(socket, deadline, "timed out", (done) => socket.once("data", done));
}
