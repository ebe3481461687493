export type Family = 4 | 6;

/** What is known of one name. */
export interface Answer {
  /** Empty if the name has no address, or the lookup failed. */
  ips: string[];
  /** On the clock of `performance.now()`. */
  expires: number;
  /** Why there is no answer. Absent when the server said that there is no such name or address. */
  failure?: string;
}

export const MIN_TTL = 1000;
/** For names that may move at any moment, whatever their TTL says. Docker gives its containers ten minutes. */
export const SHORT_TTL = 5000;
const MAX_TTL = 3_600_000;
const NEGATIVE_TTL = 2000;

export const NO_REPLY = "the name server did not answer";

export function found(ips: string[], ttl: number): Answer {
  return { ips, expires: performance.now() + Math.min(Math.max(ttl, MIN_TTL), MAX_TTL) };
}

export function absent(): Answer {
  return { ips: [], expires: performance.now() + NEGATIVE_TTL };
}

export function failed(failure: string): Answer {
  return { ips: [], expires: performance.now() + MIN_TTL, failure };
}

export function expiringWithin(ms: number, answer: Answer): Answer {
  return { ...answer, expires: Math.min(answer.expires, performance.now() + ms) };
}
