export type Family = 4 | 6;

/** What is known of one name in one family. */
export interface Answer {
  /** Empty if the name has no such address, or the query failed. */
  ips: string[];
  /** On the clock of `performance.now()`. */
  expires: number;
  /** Why there is no answer. Absent when the server said that there is no such name or address. */
  failure?: string;
}

export const MIN_TTL = 1000;
const MAX_TTL = 3_600_000;
const NEGATIVE_TTL = 2000;

export function found(ips: string[], ttl: number): Answer {
  return { ips, expires: performance.now() + Math.min(Math.max(ttl, MIN_TTL), MAX_TTL) };
}

export function absent(): Answer {
  return { ips: [], expires: performance.now() + NEGATIVE_TTL };
}

export function failed(failure: string): Answer {
  return { ips: [], expires: performance.now() + MIN_TTL, failure };
}
