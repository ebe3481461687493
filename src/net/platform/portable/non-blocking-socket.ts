import { readSync, writeSync } from "node:fs";
import type { Socket } from "node:net";
import { EAGAIN, EBUSY, EPIPE, toErrno } from "../errno.ts";
import { descriptorOf } from "../node-socket.ts";
import { ENDED, FAILED, READABLE, WRITABLE } from "../sockets.ts";
import { SendQueue } from "./send-queue.ts";

/** How long a closed socket may take to flush its buffered bytes. */
const FLUSH_MS = 30_000;

/**
 * Makes a `node:net` socket behave as a non-blocking descriptor. It buffers at most two chunks each way. The runtime
 * discards unread bytes when a write fails, and may report a reset as a normal end. So where it exposes the descriptor,
 * this class writes to it directly, and checks it for an error at the end of the stream.
 */
export class NonBlockingSocket {
  private readonly chunks: Buffer[] = [];
  private readonly sendQueue = new SendQueue();
  /** The peer's FIN has arrived. */
  private ended = false;
  /** Minus the errno of the first error, or 0. */
  private failure = 0;

  constructor(
    readonly socket: Socket,
    private connected: boolean,
    private notify: (events: number) => void,
  ) {
    socket.on("connect", () => {
      this.connected = true;
      this.notify(WRITABLE);
    });
    socket.on("data", (chunk: Buffer) => {
      if (this.chunks.push(chunk) > 1) socket.pause();
      this.notify(READABLE);
    });
    socket.on("end", () => this.onEnd());
    socket.on("finish", () => this.sendQueue.recordWrite(1));
    socket.on("drain", () => this.notify(WRITABLE));
    socket.on("error", (error) => this.onFailure(toErrno(error)));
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
    return count || (this.ended ? 0 : this.failure || -EAGAIN);
  }

  write(bytes: Uint8Array, length: number): number {
    const { socket } = this;
    if (this.failure < 0) return this.failure;
    if (!this.connected || socket.writableNeedDrain) return -EAGAIN;
    if (length === 0) return 0;
    const direct = socket.writableLength === 0 ? this.syscall((fd) => writeSync(fd, bytes, 0, length)) : 0;
    if (direct < 0) return direct;
    this.sendQueue.recordWrite(direct);
    if (direct < length) {
      const rest = Buffer.from(bytes.subarray(direct, length));
      socket.write(rest, () => this.sendQueue.recordWrite(rest.length));
    }
    return length;
  }

  /** Counts only the bytes that the runtime holds, since the kernel's queue is not visible. */
  unsent(): number {
    const { writableLength, writableEnded, writableFinished, destroyed } = this.socket;
    return destroyed ? 0 : writableLength + Number(writableEnded && !writableFinished);
  }

  unacknowledged(maxAgeMs?: number): number {
    const { socket } = this;
    return this.unsent() + (socket.destroyed || !this.isTcp ? 0 : this.sendQueue.measure(socket, maxAgeMs));
  }

  close(): void {
    const { socket } = this;
    this.notify = () => {};
    if (!this.connected || socket.destroyed || socket.writableFinished) socket.destroy();
    else socket.setTimeout(FLUSH_MS, () => socket.destroy()).destroySoon();
  }

  reset(): void {
    const { socket } = this;
    this.notify = () => {};
    if (this.connected && !socket.destroyed && this.isTcp) socket.resetAndDestroy();
    else socket.destroy();
  }

  private get isTcp(): boolean {
    return this.socket.remotePort !== undefined;
  }

  private onEnd(): void {
    const result = this.syscall((fd) => readSync(fd, Buffer.alloc(1)));
    if (result < 0) this.onFailure(result);
    else {
      this.ended = true;
      this.notify(READABLE | ENDED);
    }
  }

  private onFailure(result: number): void {
    // A failed stream no longer emits what it has buffered, so that is read out here.
    this.socket.removeAllListeners("data");
    for (let chunk = this.socket.read(); chunk; chunk = this.socket.read()) this.chunks.push(chunk);
    // EPIPE is a reset that came after the peer's FIN, and EAGAIN a unix socket whose backlog is full.
    this.ended ||= result === -EPIPE;
    this.failure ||= result === -EAGAIN ? -EBUSY : result;
    this.notify(READABLE | WRITABLE | FAILED);
  }

  /** Makes a system call on the descriptor. Returns 0 if there is no descriptor, or if the call would block. */
  private syscall(use: (fd: number) => number): number {
    const fd = descriptorOf(this.socket);
    try {
      return fd < 0 || this.socket.destroyed ? 0 : use(fd);
    } catch (error) {
      const result = toErrno(error);
      return result === -EAGAIN ? 0 : result;
    }
  }
}
