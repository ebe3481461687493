import { BASE_SPARES } from "../../model/constants.ts";
import type { Context } from "../context/context.ts";
import { describeErrno } from "../platform/errno.ts";
import type { UplinkSession } from "../state/site-state.ts";
import { SocketTask } from "../state/socket-task.ts";
import type { RecentOrders } from "./recent-orders.ts";
import { serveOrder } from "./serve-order.ts";
import { Spare, type SpareEnd } from "./spare.ts";

const MAX_SPARES = 256;
/** The router would have used a spare of this age if it could, so at the limit such a one makes way for a new one. */
const STALE_MS = 1000;
/** A spare that ends without an order is replaced after this long, so that a router that refuses them is not hammered. */
const REFILL_MS = 500;

/**
 * Keeps the spares of one session open. Each that gets an order is replaced at once, and the router asks for more
 * when it runs out. So the pool grows with the traffic, and shrinks again as the unused ones grow old.
 */
export class SpareKeeper extends SocketTask {
  /** The oldest comes first. */
  private readonly spares = new Set<Spare>();
  private lastSerial = 0;
  private isStopped = false;

  constructor(
    private readonly context: Context,
    private readonly router: string,
    private readonly session: UplinkSession,
    private readonly recentOrders: RecentOrders,
  ) {
    super();
  }

  open(count: number): void {
    const { sockets, now } = this.context;
    for (let left = Math.min(count, MAX_SPARES); left > 0; left--) {
      const [oldest] = this.spares;
      if (oldest && this.spares.size >= MAX_SPARES) {
        if (now - oldest.openedAt < STALE_MS) return;
        oldest.retire();
        // If it turned out to hold an order, it has already been replaced.
        if (this.spares.size >= MAX_SPARES) return;
      }
      const socket = sockets.connect(this.session.address, undefined);
      if (socket < 0) {
        this.onLoss({ status: "failed", why: describeErrno(socket) });
        return;
      }
      const spare = new Spare(this.context, this.session, socket, ++this.lastSerial, this.onEnd);
      this.spares.add(spare);
      spare.start();
    }
  }

  override onTimer(): void {
    this.recentOrders.forgetExpired(this.context.now);
    this.open(BASE_SPARES - this.spares.size);
  }

  /** Closes the spares. The connections that came from them go on. */
  abort(): void {
    this.isStopped = true;
    this.context.tasks.timers.cancel(this);
    for (const spare of this.spares) spare.abort();
  }

  private readonly onEnd = (spare: Spare, end: SpareEnd): void => {
    this.spares.delete(spare);
    if (this.isStopped) return;
    if (end.status !== "ordered") this.onLoss(end);
    else {
      serveOrder(this.context, this.router, spare, end, this.recentOrders);
      this.open(1);
    }
  };

  private onLoss(end: SpareEnd): void {
    const { reporter, tasks, now } = this.context;
    const { router } = this;
    if (end.status === "failed")
      reporter.warn(`spare ${router}`, `cannot open a connection to router ${router}: ${end.why}`);
    else if (end.status === "bad_order")
      reporter.warn(`order ${router}`, `an order from router ${router} is refused: ${end.why}`);
    tasks.timers.setAtLatest(this, now + REFILL_MS);
  }
}
