const WEEK_MS = 7 * 86_400_000;
/** Certificates are usually renewed with a third of their life left, and some live for less than a week. */
const OVERDUE_SHARE = 1 / 6;

export type CertificateStatus = "valid" | "expiring" | "expired" | "not_yet_valid";

/** The times are epoch milliseconds. */
export function classifyCertificate(from: number, to: number, now: number): CertificateStatus {
  if (to < now) return "expired";
  if (from > now) return "not_yet_valid";
  return to - now < Math.min(WEEK_MS, (to - from) * OVERDUE_SHARE) ? "expiring" : "valid";
}
