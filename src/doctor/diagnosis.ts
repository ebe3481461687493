// Builders for the results of checks. The caller sets `route` and `backend` unless a result is about the host.
import type { Diagnosis } from "../control/messages.ts";

export const START_BACKEND_FIX =
  "Start it, or correct the address. Check that it listens there, and that no firewall is between.";

export function ok(check: string, message: string): Diagnosis {
  return { severity: "ok", check, message, fix: null, route: null, backend: null };
}

export function warning(check: string, message: string, fix: string): Diagnosis {
  return { ...ok(check, message), severity: "warning", fix };
}

export function fault(check: string, message: string, fix: string): Diagnosis {
  return { ...ok(check, message), severity: "fault", fix };
}
