import { formatDuration } from "../text/format.ts";
import type { LinkChannel } from "./link-channel.ts";
import { PING_INTERVAL_MS } from "./link-state.ts";

const SILENCE_MS = 3 * PING_INTERVAL_MS;
/** A pong is overdue after two round trips and this long. */
const PATIENCE_MS = 750;

interface HeartbeatHooks {
  onRoundTrip(ms: number): void;
  onOverdue(): void;
}

/** Pings the router, one ping at a time, and gives the link up when it stays silent. */
export class Heartbeat {
  private timer?: NodeJS.Timeout;
  private sentAt = 0;

  constructor(
    private readonly channel: LinkChannel,
    private roundTrip: number,
    private readonly hooks: HeartbeatHooks,
  ) {
    this.watchForSilence();
    this.ping();
  }

  onPong(): void {
    this.roundTrip = performance.now() - this.sentAt;
    this.hooks.onRoundTrip(this.roundTrip);
    this.watchForSilence();
    this.stop();
    this.timer = setTimeout(() => this.ping(), PING_INTERVAL_MS);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private ping(): void {
    const { roundTrip } = this;
    this.sentAt = performance.now();
    this.timer = setTimeout(this.hooks.onOverdue, 2 * roundTrip + PATIENCE_MS);
    this.channel.send({ type: "ping", roundTrip });
  }

  private watchForSilence(): void {
    this.channel.loseAfter(SILENCE_MS, `nothing was heard from it for ${formatDuration(SILENCE_MS)}`);
  }
}
