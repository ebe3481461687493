export type IpFamily = 4 | 6;

/** What is known of one name. */
export interface HostAnswer {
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
