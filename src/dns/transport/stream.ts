import { connect, type Socket } from "node:net";
import { timeLeft, withTimeout } from "../../util/timeout.ts";
import { waitForEvent } from "../../util/wait-for-socket.ts";
import { encodeFrame, onFrames } from "../wire/frames.ts";
import { HEADER_LENGTH, idOf, isReplyTo, withId } from "../wire/message.ts";
import {
  connectTls,
  type DnsConnection,
  type DnsPeer,
  KEEP_ALIVE_MS,
  QUERY_TIMED_OUT,
  randomId,
  reuseConnection,
  StaleConnection,
  type Transport,
} from "./transport.ts";

/** Sends queries over TCP or TLS, pipelined on one connection (RFC 7766, section 6.2.1). */
export function streamTransport(peer: DnsPeer, { tls = false, keepAlive = true }): Transport {
  const open = tls ? connectTls : connectTcp;
  return reuseConnection(async (deadline) => new PipelinedConnection(await open(peer, deadline), keepAlive));
}

export async function connectTcp({ ip, port }: DnsPeer, deadline: number): Promise<Socket> {
  const socket = connect({ host: ip, port, noDelay: true });
  await waitForEvent(socket, "connect", deadline, QUERY_TIMED_OUT);
  return socket;
}

class PipelinedConnection implements DnsConnection {
  private readonly waiting = new Map<number, PromiseWithResolvers<Buffer>>();
  private readonly idleTimer = setTimeout(() => this.close(), KEEP_ALIVE_MS).unref();
  private replies = 0;

  constructor(
    private readonly socket: Socket,
    private readonly keepAlive: boolean,
  ) {
    for (const event of ["error", "end", "close"]) socket.on(event, () => this.close());
    onFrames(socket, (reply) => {
      if (reply.length < HEADER_LENGTH) return this.close();
      const waiter = this.waiting.get(idOf(reply));
      if (waiter) this.replies++;
      waiter?.resolve(reply);
    });
  }

  isUsable(): boolean {
    return !this.socket.destroyed;
  }

  async exchange(original: Buffer, deadline: number): Promise<Buffer> {
    if (!this.isUsable()) throw this.closedError();
    let id = randomId();
    while (this.waiting.has(id)) id = randomId();
    const query = withId(original, id);
    const waiter = Promise.withResolvers<Buffer>();
    const repliesBefore = this.replies;
    this.waiting.set(id, waiter);
    this.idleTimer.refresh();
    this.socket.write(encodeFrame(query));
    const pending = withTimeout(timeLeft(deadline), waiter.promise);
    const reply = await pending.finally(() => this.waiting.delete(id));
    if (!this.keepAlive && this.waiting.size === 0) this.close();
    if (reply && isReplyTo(reply, query)) return reply;
    // Nothing has arrived meanwhile, so a firewall may have silently dropped the connection.
    if (this.replies === repliesBefore) this.close();
    throw new Error(reply ? "it answered another question" : QUERY_TIMED_OUT);
  }

  private close(): void {
    clearTimeout(this.idleTimer);
    this.socket.destroy();
    for (const { reject } of this.waiting.values()) reject(this.closedError());
  }

  private closedError(): Error {
    return new (this.replies > 0 ? StaleConnection : Error)("it closed the connection without an answer");
  }
}
