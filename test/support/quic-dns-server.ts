// A DNS server over QUIC or HTTP/3, on the runtime's QUIC. The interop tests check it with kdig.
import { createPrivateKey } from "node:crypto";
import { SocketAddress } from "node:net";
import { listen, type QuicSession, type QuicStream } from "node:quic";
import packet, { type Packet } from "dns-packet";
import { encodeFrame } from "../../src/dns/wire/frames.ts";
import type { Certificate } from "./certificates.ts";
import { defer } from "./scenario.ts";

export const QUIC_SCHEMES = ["quic", "h3"] as const;
export type QuicScheme = (typeof QUIC_SCHEMES)[number];

export interface QuicServerOptions {
  ip?: string;
  maxStreams?: number;
  idleSeconds?: number;
}

export interface QuicQuery {
  name: string;
  message: Packet;
  length: number;
  stream: QuicStream;
  /** The usual reply, which gives every name the address 192.0.2.1. */
  reply: Packet;
  send(reply?: Packet, status?: number): void;
}

export async function startQuicDnsServer(
  scheme: QuicScheme,
  { key, cert }: Certificate,
  { ip = "127.0.0.1", maxStreams = 100, idleSeconds = 60 }: QuicServerOptions = {},
) {
  const server = {
    sessions: [] as QuicSession[],
    /** Every stream that was opened, even if nothing came on it. */
    streams: 0,
    queries: [] as QuicQuery[],
    /** The error code with which each session ended, if it had one. */
    closes: [] as (bigint | undefined)[],
    onQuery: (query: QuicQuery): unknown => query.send(),
  };

  async function serve(stream: QuicStream) {
    server.streams++;
    // This returns only once the client has ended its side of the stream.
    const bytes = Buffer.concat((await Array.fromAsync(stream)).flat());
    const body = scheme === "quic" ? bytes.subarray(2) : bytes;
    const message = packet.decode(body);
    const { id, questions = [], additionals } = message;
    const name = questions[0]?.name ?? "";
    const answers = [{ name, type: "A", data: "192.0.2.1" } as const];
    const reply: Packet = { id, type: "response", questions, answers, additionals };
    function send(sent = reply, status = 200) {
      if (scheme === "h3") stream.sendHeaders({ ":status": String(status) });
      stream.setBody(scheme === "quic" ? encodeFrame(packet.encode(sent)) : packet.encode(sent));
    }
    const query = { name, message, length: body.length, stream, reply, send };
    server.queries.push(query);
    await server.onQuery(query);
  }

  function accept(session: QuicSession) {
    server.sessions.push(session);
    session.onstream = (stream) => void serve(stream).catch(() => {});
    session.closed.then(
      () => server.closes.push(undefined),
      (error) => server.closes.push(error.errorCode),
    );
  }

  const endpoint = await listen(accept, {
    endpoint: { address: new SocketAddress({ address: ip, family: ip.includes(":") ? "ipv6" : "ipv4" }) },
    alpn: scheme === "quic" ? "doq" : "h3",
    sni: { "*": { keys: createPrivateKey(key), certs: Buffer.from(cert) } },
    transportParams: { initialMaxStreamsBidi: maxStreams, maxIdleTimeout: idleSeconds },
    onerror() {},
    ...(scheme === "h3" && { onheaders() {} }),
  });
  function stop() {
    endpoint.destroy();
    return endpoint.closed;
  }
  defer(stop);
  return Object.assign(server, { port: endpoint.address?.port ?? 0, stop });
}
