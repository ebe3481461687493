import { type Connection, DialState, type ServedOrder } from "../state/connection.ts";
import type { AnsweredOrders } from "../state/site-state.ts";

interface Entry {
  /** By then the router has given up, and no copy of the order is valid. */
  keepUntil: number;
  order: Pick<ServedOrder, "isAnswered">;
  connection?: Connection;
}

/** Remembers the orders that a site has acted on, so that a second copy cannot give a backend the same bytes again. */
export class RecentOrders {
  /** The oldest comes first. */
  private readonly entries = new Map<number, Entry>();

  /** An order whose connection broke during the dial has delivered nothing, so it may come again. */
  has(id: number): boolean {
    const entry = this.entries.get(id);
    return entry !== undefined && (entry.order.isAnswered || entry.connection?.phase instanceof DialState);
  }

  add(id: number, entry: Entry): void {
    this.entries.set(id, entry);
  }

  forgetExpired(now: number): void {
    for (const [id, { keepUntil }] of this.entries) {
      if (keepUntil > now) return;
      this.entries.delete(id);
    }
  }

  /** An upgrade drops the dials that are under way, so only the answered orders are saved. */
  save(now: number): AnsweredOrders {
    return [...this.entries].flatMap(
      ([id, { keepUntil, order }]): AnsweredOrders =>
        order.isAnswered && keepUntil > now ? [[id, keepUntil - now]] : [],
    );
  }

  restore(saved: AnsweredOrders, now: number): void {
    for (const [id, timeLeft] of saved)
      this.add(id, { keepUntil: now + timeLeft, order: { isAnswered: true } });
  }
}
