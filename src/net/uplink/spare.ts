import { MAX_SPARE_AGE_MS } from "../../model/constants.ts";
import { type DialOrder, type FrameKey, parseOrder } from "../../protocol/site/order.ts";
import { encodeSpareHello } from "../../protocol/site/spare-hello.ts";
import { encodeTicket } from "../../protocol/site/ticket.ts";
import { describeErrno, EAGAIN } from "../platform/errno.ts";
import type { UplinkSession } from "../state/site-state.ts";
import { SocketTask } from "../state/socket-task.ts";
import type { TaskContext } from "../state/task-context.ts";

const CONNECT_MS = 5000;
/** The first byte of a TLS alert. An order cannot start with it, since its length would be over the limit. */
const TLS_ALERT = 21;
/** An order leaves in one segment, so its rest is never this late unless its length has been altered. */
const REST_OF_ORDER_MS = 2000;
/** Spares are renewed at random between this share of MAX_SPARE_AGE_MS and all of it, so not all at once. */
const MIN_LIFE_SHARE = 2 / 3;

export type SpareEnd =
  /** It has grown old, or the router has closed it. */
  | { status: "retired" }
  | { status: "failed"; why: string }
  | { status: "bad_order"; why: string }
  /** The socket stays open, and `rest` holds the client's first bytes. */
  | { status: "ordered"; order: DialOrder; rest: Buffer; events: number };

/** A connection that a site has opened to its router, and on which it waits for an order. */
export class Spare extends SocketTask implements FrameKey {
  readonly secret: string;
  /** When the hello was written, or until then when the dial began. */
  openedAt: number;
  private hello?: Buffer;
  private received = Buffer.alloc(0);
  private events = 0;

  constructor(
    private readonly context: TaskContext,
    readonly session: UplinkSession,
    readonly socket: number,
    readonly serial: number,
    private readonly onEnd: (spare: Spare, end: SpareEnd) => void,
  ) {
    super();
    const { serverName, siteId, secret } = session;
    this.secret = secret;
    this.openedAt = context.now;
    this.hello = encodeSpareHello(serverName, encodeTicket({ kind: "spare", siteId, serial }, secret));
  }

  start(): void {
    const { tasks, now } = this.context;
    tasks.watch(this.socket, this);
    tasks.timers.set(this, now + CONNECT_MS);
    this.onEvent(this.socket, 0);
  }

  override onEvent(_socket: number, events: number): void {
    this.events |= events;
    if (this.hello) this.sendHello(this.hello);
    else this.readOrder();
  }

  override onTimer(): void {
    if (this.hello) this.end({ status: "failed", why: "timed out" });
    else this.retire();
  }

  /** Closes the spare, unless an order has just arrived on it. */
  retire(): void {
    if (!this.hello) this.readOrder();
    this.endWithoutOrder();
  }

  abort(): void {
    this.end({ status: "retired" });
  }

  /** The write also tells whether the socket has connected. */
  private sendHello(hello: Buffer): void {
    const { sockets, tasks, now } = this.context;
    const written = sockets.write(this.socket, hello, hello.length, false);
    if (written === -EAGAIN) return;
    if (written < 0) {
      this.end({ status: "failed", why: describeErrno(written) });
      return;
    }
    this.hello = undefined;
    this.openedAt = now;
    sockets.keepAlive(this.socket);
    tasks.timers.set(this, now + MAX_SPARE_AGE_MS * (MIN_LIFE_SHARE + (1 - MIN_LIFE_SHARE) * Math.random()));
  }

  private readOrder(): void {
    const { sockets, tasks, now } = this.context;
    for (;;) {
      const count = sockets.read(this.socket, sockets.buffer.length);
      if (count === -EAGAIN) return;
      if (count <= 0) {
        this.endWithoutOrder();
        return;
      }
      this.received = Buffer.concat([this.received, sockets.buffer.subarray(0, count)]);
      const result = parseOrder(this, this.received);
      if (result.status === "incomplete") {
        tasks.timers.setAtLatest(this, now + REST_OF_ORDER_MS);
        continue;
      }
      if (this.received[0] === TLS_ALERT)
        this.end({ status: "failed", why: "it is refused, and the router's log says why" });
      else if (result.status === "malformed") this.end({ status: "bad_order", why: result.why });
      else
        this.end({
          status: "ordered",
          order: result.message,
          rest: this.received.subarray(result.length),
          events: this.events,
        });
      return;
    }
  }

  private endWithoutOrder(): void {
    const isCut = this.received.length > 0;
    this.end(isCut ? { status: "bad_order", why: "it was altered or cut short" } : { status: "retired" });
  }

  private end(end: SpareEnd): void {
    const { tasks } = this.context;
    if (tasks.find(this.socket) !== this) return;
    tasks.timers.cancel(this);
    if (end.status === "ordered") tasks.release(this.socket);
    else tasks.reset(this.socket);
    this.onEnd(this, end);
  }
}
