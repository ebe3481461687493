import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer, type TLSSocket } from "node:tls";
import { type Certificate, makeCertificate } from "./certificates.ts";
import { Peer } from "./peer.ts";
import { freePort } from "./ports.ts";
import { defer } from "./scenario.ts";
import { until } from "./until.ts";

/** By default, a free port on 127.0.0.1. */
export interface Place {
  host?: string;
  port?: number;
  /** A unix socket instead. */
  path?: string;
}

async function listen(server: Server, place: Place) {
  const { host = "127.0.0.1", path } = place;
  const port = place.port ?? (await freePort());
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
  });
  const start = async () => void (await once(server.listen(path ? { path } : { host, port }), "listening"));
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  defer(stop);
  await start();
  /** As a route's `to` and the log write it. */
  const address = path ? `unix:${path}` : host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
  return { address, port, start, stop };
}

/** Hands every connection, probes included, to `handle`. */
export function startServer(handle: (socket: Socket) => void, place: Place = {}) {
  return listen(createServer({ allowHalfOpen: true }, handle), place);
}

/** Leaves the conversation to the test. Connections that never send, as probes do, are left out. */
export async function startManualBackend(place: Place = {}, onPeer?: (peer: Peer) => void) {
  const peers: Peer[] = [];
  let accepted = 0;
  const server = await startServer((socket) => {
    const peer = new Peer(socket);
    socket.once("data", () => {
      peers.push(peer);
      onPeer?.(peer);
    });
    socket.on("end", () => peers.includes(peer) || socket.end());
  }, place);
  const accept = () => {
    const index = accepted++;
    return until("a connection to the backend", () => peers[index]);
  };
  return { ...server, peers, accept };
}

/** Answers the first bytes with its name on a line, and closes when the client does. */
export function startBackend(name: string, place: Place = {}) {
  return startManualBackend(place, ({ socket }) => {
    socket.write(`${name}\n`);
    socket.on("end", () => socket.end());
  });
}

export function startEchoBackend(place: Place = {}) {
  return startServer((socket) => socket.pipe(socket), place);
}

/** Holds a certificate for `name`, sends the name on a line, then echoes. */
export async function startTlsBackend(name: string, { alpn, ...place }: Place & { alpn?: string[] } = {}) {
  const certificate = makeCertificate([name]);
  const server = createTlsServer({ ...certificate, ALPNProtocols: alpn }, (socket) => {
    socket.on("error", () => {}).write(`${name}\n`);
    socket.pipe(socket);
  });
  return { ...(await listen(server, place)), cert: certificate.cert };
}

/** Answers every request with its name and the current `reply.status`; over TLS if given a certificate. */
export async function startHttpBackend(name: string, { tls, ...place }: Place & { tls?: Certificate } = {}) {
  const requests: { url?: string; host?: string; servername?: unknown }[] = [];
  const reply = { status: 200 };
  const server = tls ? createHttpsServer(tls) : createHttpServer();
  server.on("request", ({ url, headers, socket }, response) => {
    requests.push({ url, host: headers.host, servername: (socket as TLSSocket).servername });
    response.writeHead(reply.status, { "Content-Length": Buffer.byteLength(name) }).end(name);
  });
  return { ...(await listen(server, place)), requests, reply };
}
