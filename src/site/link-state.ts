import type { LinkLoss, LinkStatus } from "../model/link-status.ts";
import type { Logger } from "../telemetry/logs/logger.ts";

/** A site pings this often. That keeps a NAT's entry alive, and finds a dead path soon. */
export const PING_INTERVAL_MS = 3000;
/** How long an upgrade may take before the link counts as down. */
const UPGRADE_MS = 10_000;
/** A second machine tries every few seconds, so it has gone if it has not for this long. */
const DUPLICATE_MS = 20_000;
export const ONE_TOKEN_EACH = "Give each machine a site of its own, with `site add`";

/** Keeps the status of a link, and logs its changes. Both ends use it. */
export class LinkState {
  private current: Omit<LinkStatus, "warning">;
  private duplicate?: { warning: string; seenAt: number };
  private upgradeTimer?: NodeJS.Timeout;

  /** `subject` is what logs call the other end. `saved` is the status that the last binary had. */
  constructor(
    private readonly subject: string,
    initial: Pick<LinkStatus, "name" | "address" | "reason">,
    saved: LinkStatus | undefined,
    private readonly logger: Logger,
    private readonly onUpgradeOverdue: () => void = () => {},
  ) {
    this.current = saved ?? {
      ...initial,
      state: "down",
      cause: "not_yet_linked",
      since: Date.now(),
      round_trip_ms: null,
      allow: [],
      links: 0,
    };
    if (this.current.state !== "down") this.setUpgrading();
  }

  get status(): LinkStatus {
    const { duplicate } = this;
    const warning =
      duplicate && performance.now() - duplicate.seenAt < DUPLICATE_MS ? duplicate.warning : null;
    return { ...this.current, warning };
  }

  update(details: Partial<Pick<LinkStatus, "address" | "round_trip_ms" | "allow">>): void {
    Object.assign(this.current, details);
  }

  /** `detail` follows the words "is up". */
  setUp(detail: string): void {
    this.enter("up");
    this.current.links++;
    this.logger.info(`${this.subject} is up, ${detail}`);
  }

  /** A site keeps trying, so a reason is logged only when it is new. */
  setDown(loss: LinkLoss): void {
    const { state, reason } = this.current;
    if (loss.reason !== reason) this.logger.warning(`${this.subject} is down: ${loss.reason}`);
    if (state !== "down") this.enter("down");
    Object.assign(this.current, loss, { round_trip_ms: null });
  }

  setUpgrading(): void {
    this.enter("upgrading");
    this.upgradeTimer = setTimeout(() => {
      this.setDown({ cause: "silent", reason: "the link did not come back after an upgrade" });
      this.onUpgradeOverdue();
    }, UPGRADE_MS);
  }

  /** Records that a second machine uses the same token. */
  warnOfDuplicate(warning: string): void {
    if (this.status.warning === null) this.logger.warning(`${this.subject}: ${warning}`);
    this.duplicate = { warning, seenAt: performance.now() };
  }

  stop(): void {
    clearTimeout(this.upgradeTimer);
  }

  private enter(state: LinkStatus["state"]): void {
    this.stop();
    Object.assign(this.current, { state, since: Date.now(), cause: null, reason: null });
  }
}
