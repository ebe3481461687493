// Has a site dial a backend. The order and the client's first bytes leave together on a spare, which saves a round
// trip. A spare that stays silent may be dead or only slow, so the order is sent again on a newer one, under the same
// id, and both are listened to. The site acts on the first to arrive, and on none after the order has expired.
import { joinHostPort } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import { BASE_SPARES, MAX_ORDER_LIFE_MS } from "../../model/constants.ts";
import type { DialOrder, OrderReply } from "../../protocol/site/order.ts";
import { printablePeerText } from "../../protocol/site/typed-json.ts";
import { SocketTask } from "../state/socket-task.ts";
import type { TaskContext } from "../state/task-context.ts";
import type { LiveSite, PendingOrder } from "./live-site.ts";
import { OrderCopy } from "./order-copy.ts";

const MAX_COPIES = 5;
/** A reply is late after two round trips and this long. */
const PATIENCE_MS = 200;

/** The refusals that a site's word is taken for. Any other is a failure to connect. */
const SITE_REFUSALS: Refusal[] = [
  "denied",
  "limited",
  "loop",
  "destination_denied",
  "dns_failed",
  "overloaded",
];

export type OrderRequest = Omit<DialOrder, "type" | "id" | "spareAge" | "timeLeft">;

export interface OrderFailure {
  refusal: Refusal;
  why: string;
  /** No answer came, so the backend may have got the bytes. */
  mayHaveDelivered: boolean;
}

/** Exactly one of the last two is called, unless the order is cancelled. */
export interface OrderOwner {
  /** The bytes for the backend so far. They may only grow. */
  firstBytes(): Buffer;
  /** Whether no harm is done if a backend gets those bytes, and they are then sent again. */
  isRepeatable(): boolean;
  /** The copy's socket is now the owner's, and is being watched. */
  onConnected(copy: OrderCopy): void;
  onFailed(failure: OrderFailure): void;
}

export class Order extends SocketTask implements PendingOrder {
  private id = randomId();
  private copies: OrderCopy[] = [];
  private first?: OrderCopy;
  private sentCount = 0;
  private sentAt = -Infinity;
  private retryMs: number;
  private readonly expiresAt: number;
  /** The site's last reply has time to arrive after the order has expired. */
  private readonly givesUpAt: number;

  constructor(
    private readonly context: TaskContext,
    private readonly site: LiveSite,
    private readonly request: OrderRequest,
    timeout: number,
    private readonly owner: OrderOwner,
  ) {
    super();
    this.retryMs = 2 * site.roundTripMs + PATIENCE_MS;
    this.expiresAt = context.now + Math.min(timeout, MAX_ORDER_LIFE_MS);
    this.givesUpAt = this.expiresAt + this.retryMs;
  }

  get isInFlight(): boolean {
    return this.copies.length > 0;
  }

  /** The owner may hear of a failure before this returns. */
  start(): void {
    this.site.orders.add(this);
    this.sendCopy();
  }

  /** Sends what has been added to the owner's `firstBytes`. */
  sendMoreBytes(): void {
    for (const copy of this.copies) copy.sendRest(this.owner.firstBytes());
  }

  trySpare(): void {
    const { context, site } = this;
    if (site.link.state === "down" && !this.isInFlight) {
      this.failUnanswered("is away");
      return;
    }
    const timeLeft = Math.floor(this.expiresAt - context.now);
    // Whatever killed the last spare has probably killed all that were in the pool with it.
    const spare = timeLeft > 0 ? site.takeSpare(this.sentAt) : undefined;
    if (!spare) return;
    site.waiting.delete(this);
    const copy = new OrderCopy(context.sockets, spare, context.now);
    const spareAge = Math.max(0, Math.floor(context.now - spare.arrivedAt));
    copy.send({ ...this.request, type: "dial", id: this.id, spareAge, timeLeft }, this.owner.firstBytes());
    context.tasks.watch(spare.socket, this);
    this.copies.push(copy);
    this.first ??= copy;
    this.sentCount++;
    this.sentAt = context.now;
    this.setTimer(context.now + this.retryMs);
  }

  recall(): void {
    if (!this.isInFlight) return;
    this.closeCopies();
    this.id = randomId();
    if (this.owner.isRepeatable()) this.sendCopy();
    else this.failUnanswered("did not answer");
  }

  cancel(): void {
    this.closeCopies();
    this.site.orders.delete(this);
    this.site.waiting.delete(this);
    this.context.tasks.timers.cancel(this);
  }

  abort(): void {
    this.failUnanswered("was not asked, because of a bug in sni-edge");
  }

  override onTimer(): void {
    const { now } = this.context;
    if (now >= this.givesUpAt) {
      this.failUnanswered(this.sentCount > 0 ? "did not answer in time" : "opened no connection in time");
      return;
    }
    // A site that is only busy would fall further behind if it were sent copies, or asked for spares again.
    const place = this.site.waiting.has(this) ? now : this.sentAt;
    if (this.site.isBacklogged(place, this.retryMs)) this.setTimer(now + this.retryMs);
    else {
      this.retryMs *= 2;
      this.sendCopy();
    }
  }

  override onEvent(socket: number, events: number): void {
    const copy = this.copies.find(({ spare }) => spare.socket === socket);
    if (!copy) return;
    copy.events |= events;
    while (this.copies.includes(copy)) {
      const result = copy.readReply();
      if (result.status === "incomplete") return;
      if (result.status === "complete") this.onReply(copy, result.message);
      else this.onBroken(copy, result.status === "malformed" ? result.why : undefined);
    }
  }

  /** Sends the order on another spare, or waits for one. */
  private sendCopy(): void {
    const { site } = this;
    if (this.sentCount >= MAX_COPIES) {
      this.awaitAnswer();
      return;
    }
    site.waiting.add(this);
    this.setTimer(this.context.now + this.retryMs);
    this.trySpare();
    if (site.waiting.has(this)) site.askForSpares(1);
  }

  /** Sends no more copies. */
  private awaitAnswer(): void {
    this.site.waiting.delete(this);
    if (this.isInFlight) this.setTimer(Infinity);
    else this.failUnanswered("did not answer");
  }

  private onBroken(copy: OrderCopy, fault: string | undefined): void {
    const { name } = this.site.link;
    if (fault) this.context.reporter.warn(`reply ${name}`, `a reply from site ${name} is refused: ${fault}`);
    this.closeCopies((other) => other === copy);
    if (!this.isInFlight) this.sendCopy();
  }

  private onReply(copy: OrderCopy, reply: OrderReply): void {
    this.site.recordReply(copy.sentAt);
    if (reply.type === "failed") this.fail(this.describeFailure(reply));
    else if (reply.type === "connected") {
      this.copies = this.copies.filter((other) => other !== copy);
      this.context.tasks.release(copy.spare.socket);
      this.cancel();
      this.replaceDeadSpares(copy);
      this.owner.onConnected(copy);
    } else {
      // Only the copy that the site is acting on is worth keeping.
      this.closeCopies((other) => (reply.type === "duplicate" ? other === copy : other !== copy));
      this.awaitAnswer();
    }
  }

  /** Replaces the spares from before the first copy, if a later copy has won. They are probably dead too. */
  private replaceDeadSpares(winner: OrderCopy): void {
    const { first, site } = this;
    if (first && first !== winner) site.askForSpares(Math.min(BASE_SPARES, site.discardSpares(first.sentAt)));
  }

  private describeFailure(reply: OrderReply & { type: "failed" }): OrderFailure {
    const site = `site ${this.site.link.name}`;
    const refusal = SITE_REFUSALS.find((known) => known === reply.refusal) ?? "connect_failed";
    const why =
      refusal === "destination_denied"
        ? `${site} does not allow ${joinHostPort(this.request.host, this.request.port)}`
        : `${site}: ${printablePeerText(reply.why)}`;
    return { refusal, why, mayHaveDelivered: false };
  }

  private failUnanswered(what: string): void {
    const why = `site ${this.site.link.name} ${what}`;
    this.fail({ refusal: "site_unavailable", why, mayHaveDelivered: this.sentCount > 0 });
  }

  private fail(failure: OrderFailure): void {
    if (!this.site.orders.has(this)) return;
    this.cancel();
    this.owner.onFailed(failure);
  }

  /** A reset tells the site to drop a dial that it has begun. */
  private closeCopies(shouldClose: (copy: OrderCopy) => boolean = () => true): void {
    for (const { spare } of this.copies.filter(shouldClose)) this.context.tasks.reset(spare.socket);
    this.copies = this.copies.filter((copy) => !shouldClose(copy));
  }

  private setTimer(at: number): void {
    this.context.tasks.timers.set(this, at < this.expiresAt ? at : this.givesUpAt);
  }
}

/** An id only has to differ from the others of the last few seconds. The order's MAC protects it. */
function randomId(): number {
  return Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
}
