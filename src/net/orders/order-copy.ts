import {
  type DialOrder,
  encodeOrder,
  type FrameResult,
  type OrderReply,
  parseOrderReply,
} from "../../protocol/site/order.ts";
import { EAGAIN } from "../platform/errno.ts";
import type { Sockets } from "../platform/sockets.ts";
import type { TakenSpare } from "./live-site.ts";

/** An order as it is sent on one spare. */
export class OrderCopy {
  /** How many of the owner's first bytes have been written. */
  sentBytes = 0;
  /** What has been read and is not a reply. After `connected`, these are the backend's first bytes. */
  received = Buffer.alloc(0);
  /** Every readiness event so far, since none will come again for the socket's next owner. */
  events = 0;
  /** A write has taken the socket's error, so that reading will seem to reach a clean end. */
  hasFailed = false;

  constructor(
    private readonly sockets: Sockets,
    readonly spare: TakenSpare,
    readonly sentAt: number,
  ) {}

  /** The order itself always fits in a new socket's buffer. */
  send(order: DialOrder, firstBytes: Buffer): void {
    const frame = encodeOrder(this.spare, order);
    this.sentBytes = Math.max(0, this.write(Buffer.concat([frame, firstBytes])) - frame.length);
  }

  sendRest(firstBytes: Buffer): void {
    this.sentBytes += this.write(firstBytes.subarray(this.sentBytes));
  }

  readReply(): FrameResult<OrderReply> | { status: "closed" } {
    const { sockets, spare } = this;
    for (;;) {
      const result = parseOrderReply(spare, this.received);
      if (result.status === "complete") this.received = this.received.subarray(result.length);
      if (result.status !== "incomplete") return result;
      const count = sockets.read(spare.socket, sockets.buffer.length);
      if (count === -EAGAIN) return result;
      if (count <= 0) return { status: "closed" };
      this.received = Buffer.concat([this.received, sockets.buffer.subarray(0, count)]);
    }
  }

  private write(bytes: Buffer): number {
    const written = this.sockets.write(this.spare.socket, bytes, bytes.length, false);
    this.hasFailed ||= written < 0 && written !== -EAGAIN;
    return Math.max(0, written);
  }
}
