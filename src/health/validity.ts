// When a certificate's dates call for a warning. The doctor and the UI both go by this.

const WEEK_MS = 7 * 86_400_000;
/** Certificates are usually renewed with a third of their life left. Some live for only hours. */
const OVERDUE_SHARE = 1 / 6;

export type Validity = "valid" | "expiring" | "expired" | "not_yet_valid";

/** Times are in epoch milliseconds. */
export function judgeValidity(from: number, to: number, now: number): Validity {
  if (to < now) return "expired";
  if (from > now) return "not_yet_valid";
  return to - now < Math.min(WEEK_MS, (to - from) * OVERDUE_SHARE) ? "expiring" : "valid";
}
