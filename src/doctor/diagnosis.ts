import type { Diagnosis } from "../control/messages.ts";

/** Builds the result of a check. The caller sets `route` and `backend` unless it is about the host. */
export function diagnosis(
  severity: Diagnosis["severity"],
  check: string,
  message: string,
  fix?: string,
): Diagnosis {
  return { severity, check, message, fix: fix ?? null, route: null, backend: null };
}
