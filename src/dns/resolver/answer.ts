export type IpFamily = 4 | 6;

export interface HostAnswer {
  /** This is empty if the name has no address or the lookup failed. */
  ips: string[];
  /** A `performance.now()` time. */
  expires: number;
  /** Why the lookup failed. A reply that the name or its addresses do not exist is not a failure. */
  failure?: string;
}

export const MIN_TTL = 1000;
/** Caps the TTL of names that may move at any moment. Docker gives its containers a TTL of ten minutes. */
export const SHORT_TTL = 5000;
const MAX_TTL = 3_600_000;
const NEGATIVE_TTL = 2000;

export const SERVER_TIMED_OUT = "the name server did not answer";

export function positiveAnswer(ips: string[], ttl: number): HostAnswer {
  return { ips, expires: performance.now() + Math.min(Math.max(ttl, MIN_TTL), MAX_TTL) };
}

export function negativeAnswer(): HostAnswer {
  return { ips: [], expires: performance.now() + NEGATIVE_TTL };
}

export function failedAnswer(failure: string): HostAnswer {
  return { ips: [], expires: performance.now() + MIN_TTL, failure };
}

export function capTtl(ms: number, answer: HostAnswer): HostAnswer {
  return { ...answer, expires: Math.min(answer.expires, performance.now() + ms) };
}
