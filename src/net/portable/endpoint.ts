import type { Socket } from "node:net";
import { EAGAIN, resultOf } from "../errno.ts";
import { ENDED, FAILED, READABLE, WRITABLE } from "../sockets.ts";

const KEEPALIVE_MS = 60_000;
/** How long a closed socket may take to write what it holds. */
const FLUSH_MS = 30_000;

/** A `node:net` socket, made to behave as a non-blocking descriptor. It holds at most one chunk each way. */
export class Endpoint {
  readonly socket: Socket;
  private readonly chunks: Buffer[] = [];
  private notify: (events: number) => void;
  private connected: boolean;
  private ended = false;
  /** Minus an errno. */
  private failure = 0;

  constructor(socket: Socket, connected: boolean, notify: (events: number) => void) {
    this.socket = socket;
    this.connected = connected;
    this.notify = notify;
    socket.on("connect", () => {
      this.connected = true;
      this.notify(WRITABLE);
    });
    socket.on("data", (chunk: Buffer) => {
      if (this.chunks.push(chunk) > 1) socket.pause();
      this.notify(READABLE);
    });
    socket.on("end", () => {
      this.ended = true;
      this.notify(READABLE | ENDED);
    });
    socket.on("drain", () => this.notify(WRITABLE));
    socket.on("error", (error) => {
      this.failure = resultOf(error);
      this.notify(READABLE | WRITABLE | FAILED);
    });
  }

  read(into: Buffer, limit: number): number {
    let count = 0;
    for (let chunk = this.chunks[0]; chunk && count < limit; chunk = this.chunks[0]) {
      const copied = chunk.copy(into, count, 0, Math.min(chunk.length, limit - count));
      count += copied;
      if (copied < chunk.length) this.chunks[0] = chunk.subarray(copied);
      else this.chunks.shift();
    }
    if (this.chunks.length === 0 && this.socket.isPaused()) this.socket.resume();
    return count || this.failure || (this.ended ? 0 : -EAGAIN);
  }

  write(bytes: Uint8Array, length: number): number {
    if (this.failure < 0) return this.failure;
    if (!this.connected || this.socket.writableNeedDrain) return -EAGAIN;
    if (length > 0) this.socket.write(Buffer.from(bytes.subarray(0, length)));
    return length;
  }

  keepAlive(): void {
    this.socket.setKeepAlive(true, KEEPALIVE_MS);
  }

  close(): void {
    const { socket } = this;
    this.notify = () => {};
    if (!this.connected || socket.destroyed || socket.writableFinished) socket.destroy();
    else socket.setTimeout(FLUSH_MS, () => socket.destroy()).destroySoon();
  }
}
