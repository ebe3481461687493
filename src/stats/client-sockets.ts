import type { Socket } from "node:net";

const MAX_CLIENTS = 256;
/** For a request's head to arrive, however slowly it trickles. */
const REQUEST_MS = 10_000;
const RESPONSE_MS = 60_000;

/** The open connections, each with a deadline. */
export class ClientSockets {
  private readonly deadlines = new Map<Socket, ReturnType<typeof setTimeout>>();
  /** Those that are not being sent a report, oldest first. */
  private readonly waiting = new Set<Socket>();

  /** At the limit, the client that has waited longest makes room, so idle ones cannot lock out a health check. */
  add(socket: Socket): boolean {
    if (this.deadlines.size >= MAX_CLIENTS) {
      const [oldest = socket] = this.waiting;
      this.close(oldest);
      if (oldest === socket) return false;
    }
    socket.on("close", () => this.close(socket));
    this.waiting.add(socket);
    this.allow(socket, REQUEST_MS);
    return true;
  }

  beginReport(socket: Socket): void {
    if (this.waiting.delete(socket)) this.allow(socket, RESPONSE_MS);
  }

  closeAll(): void {
    for (const socket of this.deadlines.keys()) this.close(socket);
  }

  private allow(socket: Socket, ms: number): void {
    clearTimeout(this.deadlines.get(socket));
    this.deadlines.set(
      socket,
      setTimeout(() => this.close(socket), ms),
    );
  }

  private close(socket: Socket): void {
    clearTimeout(this.deadlines.get(socket));
    this.deadlines.delete(socket);
    this.waiting.delete(socket);
    socket.destroy();
  }
}
