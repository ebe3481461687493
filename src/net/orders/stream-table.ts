// A worker cannot speak TLS, so it lends the main thread two kinds of socket: a site's control link, and a probe's
// connection through a site. Both carry little, so their bytes cross in messages, and no port is needed for them.
import { describeErrno, EAGAIN } from "../platform/errno.ts";
import { SocketTask } from "../state/socket-task.ts";
import type { TaskContext } from "../state/task-context.ts";

type Ending = "close" | "reset";

/** The sockets that the main thread reads and writes through this worker, by their numbers. */
export class StreamTable {
  private readonly streams = new Map<number, LentSocket>();

  constructor(private readonly context: TaskContext) {}

  /** `unread` is what has already been read from the socket, and `ending` is how it will be closed. */
  open(id: number, socket: number, unread: Uint8Array, ending: Ending): void {
    const stream = new LentSocket(this.context, id, socket, unread, ending);
    this.streams.set(id, stream);
    this.context.tasks.watch(socket, stream);
  }

  find(id: number): LentSocket | undefined {
    return this.streams.get(id);
  }

  close(id: number): void {
    this.streams.get(id)?.abort();
    this.streams.delete(id);
  }
}

/** It reads only when it is asked to, so a fast peer cannot fill the main thread's memory. */
class LentSocket extends SocketTask {
  private isReadWanted = false;
  private isClosed = false;

  constructor(
    private readonly context: TaskContext,
    private readonly id: number,
    private readonly socket: number,
    private unread: Uint8Array,
    private readonly ending: Ending,
  ) {
    super();
  }

  requestRead(): void {
    this.isReadWanted = true;
    this.onEvent();
  }

  /** Returns false if the bytes do not all fit, which means that the peer has gone or is not reading. */
  write(bytes: Uint8Array): boolean {
    return (
      !this.isClosed && this.context.sockets.write(this.socket, bytes, bytes.length, false) === bytes.length
    );
  }

  override onEvent(): void {
    const { sockets } = this.context;
    if (!this.isReadWanted || this.isClosed) return;
    const count = this.unread.length || sockets.read(this.socket, sockets.buffer.length);
    if (count === -EAGAIN) return;
    const source = this.unread.length > 0 ? this.unread : sockets.buffer;
    const bytes = new Uint8Array(source.subarray(0, Math.max(0, count)));
    this.unread = new Uint8Array(0);
    this.isReadWanted = false;
    this.context.send({
      type: "stream_read",
      stream: this.id,
      bytes,
      error: count < 0 ? describeErrno(count) : undefined,
    });
  }

  abort(): void {
    if (!this.isClosed) this.context.tasks[this.ending](this.socket);
    this.isClosed = true;
  }
}
