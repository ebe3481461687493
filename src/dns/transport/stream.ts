import type { Socket } from "node:net";
import { withTimeout } from "../../util/timeout.ts";
import { frame, onFrames } from "../server/frames.ts";
import { withId } from "../server/reply.ts";
import { HEADER_LENGTH, isReplyTo } from "../wire/message.ts";
import {
  KEEP_ALIVE_MS,
  QUERY_TIMED_OUT,
  randomId,
  reuseConnection,
  StaleConnection,
  type Transport,
  timeLeft,
} from "./transport.ts";

/** DNS over TCP or TLS, with all queries on one connection (RFC 7766, section 6.2.1). */
export function streamTransport(
  connect: (deadline: number) => Promise<Socket>,
  { keepAlive = true } = {},
): Transport {
  const current = reuseConnection(
    async (deadline) => new Pipeline(await connect(deadline), keepAlive),
    (pipeline) => pipeline.isOpen,
  );
  return { exchange: async (query, deadline) => (await current(deadline)).exchange(query, deadline) };
}

class Pipeline implements Transport {
  private readonly socket: Socket;
  private readonly keepAlive: boolean;
  private readonly waiting = new Map<number, PromiseWithResolvers<Buffer>>();
  private readonly idle = setTimeout(() => this.close(), KEEP_ALIVE_MS).unref();
  private replies = 0;

  constructor(socket: Socket, keepAlive: boolean) {
    this.keepAlive = keepAlive;
    this.socket = socket;
    for (const event of ["error", "end", "close"]) socket.on(event, () => this.close());
    onFrames(socket, (reply) => {
      if (reply.length < HEADER_LENGTH) return this.close();
      const waiter = this.waiting.get(reply.readUInt16BE(0));
      if (waiter) this.replies++;
      waiter?.resolve(reply);
    });
  }

  get isOpen(): boolean {
    return !this.socket.destroyed;
  }

  async exchange(original: Buffer, deadline: number): Promise<Buffer> {
    if (!this.isOpen) throw this.closure();
    let id = randomId();
    while (this.waiting.has(id)) id = randomId();
    const query = withId(original, id);
    const waiter = Promise.withResolvers<Buffer>();
    const repliesBefore = this.replies;
    this.waiting.set(id, waiter);
    this.idle.refresh();
    this.socket.write(frame(query));
    const reply = await withTimeout(timeLeft(deadline), waiter.promise).finally(() =>
      this.waiting.delete(id),
    );
    if (!this.keepAlive && this.waiting.size === 0) this.close();
    if (reply && isReplyTo(reply, query)) return reply;
    // A firewall may have forgotten the connection without telling either end.
    if (this.replies === repliesBefore) this.close();
    throw new Error(reply ? "it answered another question" : QUERY_TIMED_OUT);
  }

  private close(): void {
    clearTimeout(this.idle);
    this.socket.destroy();
    for (const { reject } of this.waiting.values()) reject(this.closure());
  }

  private closure(): Error {
    return new (this.replies > 0 ? StaleConnection : Error)("it closed the connection without an answer");
  }
}
