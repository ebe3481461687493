import type { CertificateDates, ProbeResult } from "../model/probe-result.ts";

export interface HealthStatus extends CertificateDates {
  /** A backend whose state is unknown still gets traffic. */
  state: "unknown" | "up" | "down";
  /** When the state began, in epoch milliseconds. */
  since: number;
  /** How many consecutive results have disagreed with the state. */
  streak: number;
  /** Milliseconds that the last probe took, if it passed. */
  latency?: number;
  /** This is cleared once the backend is up. */
  lastError?: string;
}

export function initialStatus(now: number): HealthStatus {
  return { state: "unknown", since: now, streak: 0 };
}

/** A backend goes down after `fall` failures in a row, and back up after `rise` passes. */
export function nextStatus(
  status: HealthStatus,
  result: ProbeResult,
  { fall, rise }: { fall: number; rise: number },
  now: number,
): HealthStatus {
  if (result.outcome === "skipped") return status;
  const passed = result.outcome === "passed";
  const observed = passed ? "up" : "down";
  const streak = status.state === observed ? 0 : status.streak + 1;
  const changes = streak > 0 && (passed ? status.state === "unknown" || streak >= rise : streak >= fall);
  const state = changes ? observed : status.state;
  return {
    state,
    since: changes ? now : status.since,
    streak: changes ? 0 : streak,
    latency: passed ? result.latency : undefined,
    lastError: passed ? (state === "up" ? undefined : status.lastError) : result.error,
    certificateStart: result.certificateStart ?? status.certificateStart,
    certificateExpiry: result.certificateExpiry ?? status.certificateExpiry,
  };
}
