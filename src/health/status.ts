import type { CertificateDates, ProbeResult } from "../model/probe-result.ts";

export interface HealthStatus extends CertificateDates {
  /** An unknown backend carries traffic. */
  state: "unknown" | "up" | "down";
  /** When the state began, in epoch milliseconds. */
  since: number;
  /** Results in a row that speak against the state. */
  streak: number;
  /** Milliseconds that the last probe took, if it passed. */
  latency?: number;
  /** Why the latest failed probe failed. Cleared once the backend is up and passing. */
  lastError?: string;
}

export function initialStatus(now: number): HealthStatus {
  return { state: "unknown", since: now, streak: 0 };
}

export function nextStatus(
  status: HealthStatus,
  result: ProbeResult,
  { fall, rise }: { fall: number; rise: number },
  now: number,
): HealthStatus {
  if (result.outcome === "skipped") return status;
  const passed = result.outcome === "passed";
  const verdict = passed ? "up" : "down";
  const streak = status.state === verdict ? 0 : status.streak + 1;
  const turns = streak > 0 && (passed ? status.state === "unknown" || streak >= rise : streak >= fall);
  const state = turns ? verdict : status.state;
  return {
    state,
    since: turns ? now : status.since,
    streak: turns ? 0 : streak,
    latency: passed ? result.latency : undefined,
    lastError: passed ? (state === "up" ? undefined : status.lastError) : result.error,
    certificateStart: result.certificateStart ?? status.certificateStart,
    certificateExpiry: result.certificateExpiry ?? status.certificateExpiry,
  };
}
