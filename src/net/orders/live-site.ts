import { MAX_SPARE_AGE_MS } from "../../model/constants.ts";
import type { FrameKey } from "../../protocol/site/order.ts";
import { isTicketGenuine, type Ticket } from "../../protocol/site/ticket.ts";
import { EAGAIN } from "../platform/errno.ts";
import { CLOCK_ORIGIN } from "../state/clock.ts";
import type { WorkerSite } from "../state/site-state.ts";
import { SocketTask } from "../state/socket-task.ts";
import type { TaskContext } from "../state/task-context.ts";
import { SparePool } from "./spare-pool.ts";
import { UsedTickets } from "./used-tickets.ts";

/** No event says that another worker has put a spare in the pool. */
const POLL_MS = 1;

/** A spare that an order has taken from the pool. `arrivedAt` is by this worker's clock. */
export interface TakenSpare extends FrameKey {
  socket: number;
  arrivedAt: number;
}

/** An order, as far as its site is concerned. */
export interface PendingOrder {
  /** Whether it has been sent, and the site may be acting on it. */
  readonly isInFlight: boolean;
  /** Sends the order if there is a spare for it. */
  trySpare(): void;
  /** Takes the order back from the site. */
  recall(): void;
}

/** One worker's view of a site. It hands out the site's spares, and queues the orders that must wait for one. */
export class LiveSite extends SocketTask {
  readonly orders = new Set<PendingOrder>();
  /** The oldest comes first. */
  readonly waiting = new Set<PendingOrder>();
  /** When a reply last came, and when the latest order that has been answered was sent. */
  private lastReply = { at: -Infinity, sentAt: -Infinity };
  private readonly pool: SparePool;
  private readonly usedTickets: UsedTickets;
  private sparesWanted = 0;
  private isPaused = false;

  constructor(
    private readonly context: TaskContext,
    public link: WorkerSite,
  ) {
    super();
    this.pool = new SparePool(link.memory.spares);
    this.usedTickets = new UsedTickets(link.memory.tickets);
  }

  get roundTripMs(): number {
    return this.link.memory.roundTrip[0] as number;
  }

  /** A new state always ends the last session. The site learns of a new one only once every worker has. */
  update(link: WorkerSite): void {
    this.link = link;
    this.discardSpares(Infinity);
    for (const order of this.waiting) order.trySpare();
    this.askForSpares(this.waiting.size);
  }

  /** While the site is paused, orders wait rather than being sent. */
  pause(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.serveWaiting();
  }

  /** Uses the ticket up. Returns what is wrong with it, if anything. */
  checkTicket(ticket: Ticket): string | undefined {
    const { fingerprint, session } = this.link;
    if (ticket.kind === "link") {
      if (!isTicketGenuine(ticket, fingerprint)) return "is wrong";
      return this.usedTickets.claimLink(ticket.serial) ? undefined : "has been used before";
    }
    if (!session || !isTicketGenuine(ticket, session.secret)) return "is wrong, or from an earlier link";
    return this.usedTickets.claimSpare(session.number, ticket.serial) ? undefined : "has been used before";
  }

  /** Takes over the socket of a spare whose ticket has passed. */
  addSpare(socket: number, serial: number): void {
    const { sockets, now } = this.context;
    sockets.unwatch(socket);
    this.discardSpares(now - MAX_SPARE_AGE_MS);
    const spare = { socket, serial, session: this.link.session?.number ?? 0, arrivedAt: CLOCK_ORIGIN + now };
    if (!this.pool.add(spare)) sockets.reset(socket);
    this.serveWaiting();
  }

  /** Returns a spare that arrived after that time, and that is not known to be dead. */
  takeSpare(after: number): TakenSpare | undefined {
    const { sockets, now } = this.context;
    const { session } = this.link;
    if (!session || this.isPaused) return undefined;
    for (;;) {
      const spare = this.pool.takeNewerThan(CLOCK_ORIGIN + Math.max(after, now - MAX_SPARE_AGE_MS));
      if (!spare) return undefined;
      const { socket, serial, arrivedAt } = spare;
      if (spare.session === session.number && sockets.read(socket, 1) === -EAGAIN)
        return { socket, serial, secret: session.secret, arrivedAt: arrivedAt - CLOCK_ORIGIN };
      sockets.reset(socket);
    }
  }

  recordReply(sentAt: number): void {
    this.lastReply = { at: this.context.now, sentAt: Math.max(sentAt, this.lastReply.sentAt) };
  }

  /** Whether the site is still answering orders, but has yet to reach those sent after `sentAt`. */
  isBacklogged(sentAt: number, withinMs: number): boolean {
    return this.context.now - this.lastReply.at < withinMs && this.lastReply.sentAt <= sentAt;
  }

  /** Closes the spares that had arrived by that time, and returns their number. */
  discardSpares(until: number): number {
    const sockets = this.pool.takeUntil(CLOCK_ORIGIN + until);
    for (const socket of sockets) this.context.sockets.reset(socket);
    return sockets.length;
  }

  /** The requests of one turn of the loop go to the site in one message. */
  askForSpares(count: number): void {
    if (count === 0 || !this.link.session) return;
    this.sparesWanted += count;
    this.context.tasks.timers.set(this, this.context.now);
  }

  override onTimer(): void {
    if (this.sparesWanted > 0)
      this.context.send({ type: "spares_wanted", site: this.link.name, count: this.sparesWanted });
    this.sparesWanted = 0;
    this.serveWaiting();
  }

  abort(): void {
    this.discardSpares(Infinity);
  }

  private serveWaiting(): void {
    const { tasks, settings, now } = this.context;
    if (this.isPaused || !this.link.session) return;
    for (const order of this.waiting) {
      if (this.pool.isEmpty) break;
      order.trySpare();
    }
    if (this.waiting.size > 0 && settings.workerCount > 1) tasks.timers.setAtLatest(this, now + POLL_MS);
  }
}
