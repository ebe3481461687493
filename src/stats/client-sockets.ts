import type { Socket } from "node:net";

const MAX_CLIENTS = 256;
/** A request's head must arrive within this time, even if it trickles in. */
const REQUEST_MS = 10_000;
const RESPONSE_MS = 60_000;

/** Limits the number of open connections, and closes each at its deadline. */
export class ClientSockets {
  private readonly timers = new Map<Socket, NodeJS.Timeout>();
  /** The connections that are not being sent a report, oldest first. */
  private readonly waiting = new Set<Socket>();

  /**
   * At the limit, closes the longest-waiting connection, so that idle clients cannot lock out a health check.
   * If none is waiting, closes the new one and returns false.
   */
  add(socket: Socket): boolean {
    if (this.timers.size >= MAX_CLIENTS) {
      const [oldest = socket] = this.waiting;
      this.close(oldest);
      if (oldest === socket) return false;
    }
    socket.on("close", () => this.close(socket));
    this.waiting.add(socket);
    this.setDeadline(socket, REQUEST_MS);
    return true;
  }

  startResponse(socket: Socket): void {
    if (this.waiting.delete(socket)) this.setDeadline(socket, RESPONSE_MS);
  }

  closeAll(): void {
    for (const socket of this.timers.keys()) this.close(socket);
  }

  private setDeadline(socket: Socket, ms: number): void {
    clearTimeout(this.timers.get(socket));
    const timer = setTimeout(() => this.close(socket), ms);
    this.timers.set(socket, timer);
  }

  private close(socket: Socket): void {
    clearTimeout(this.timers.get(socket));
    this.timers.delete(socket);
    this.waiting.delete(socket);
    socket.destroy();
  }
}
