import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { createServer, type TLSSocket } from "node:tls";
import { makeCertificate } from "../protocol/certificate.ts";

export const LOOPBACK = "127.0.0.1";
export const MAX_CHUNK = 512 * 1024;
export const ZEROS = Buffer.alloc(MAX_CHUNK);

export async function listenOnLoopback(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, LOOPBACK), "listening");
  return (server.address() as AddressInfo).port;
}

/** A TLS server that answers a GET with 200, and a line such as "500" with that many bytes. */
export class DemoBackend {
  port = 0;
  private readonly server: Server;
  private readonly sockets = new Set<Socket>();

  constructor(names: string[], certificateDays: number) {
    const certificate = makeCertificate(names, { days: certificateDays, age: 90 - certificateDays });
    this.server = createServer({ ...certificate, ALPNProtocols: ["h2", "http/1.1"] }, serveClient);
    this.server.on("connection", (socket) => {
      this.sockets.add(socket);
      socket.on("error", () => {}).on("close", () => this.sockets.delete(socket));
    });
  }

  get address(): string {
    return `${LOOPBACK}:${this.port}`;
  }

  /** A restart uses the same port. */
  async start(): Promise<this> {
    this.port = await listenOnLoopback(this.server, this.port);
    return this;
  }

  crash(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }
}

function serveClient(socket: TLSSocket): void {
  socket.on("error", () => {});
  socket.on("data", (chunk: Buffer) => {
    const start = chunk.toString("latin1", 0, 16);
    if (start.startsWith("GET ")) socket.end("HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n");
    const replySize = Number(/^\d+(?=\n)/.exec(start)?.[0]);
    if (replySize > 0 && !socket.writableNeedDrain) socket.write(ZEROS.subarray(0, replySize));
  });
}
