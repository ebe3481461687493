import type { Diagnosis } from "../control/messages.ts";

/** A diagnosis before it is known whom it is about. */
export type Verdict = Omit<Diagnosis, "route" | "backend">;

export function ok(check: string, message: string): Verdict {
  return { severity: "ok", check, message, fix: null };
}

export function warning(check: string, message: string, fix: string): Verdict {
  return { severity: "warning", check, message, fix };
}

export function fault(check: string, message: string, fix: string): Verdict {
  return { severity: "fault", check, message, fix };
}

export function about(
  verdict: Verdict,
  route: string | null = null,
  backend: string | null = null,
): Diagnosis {
  return { ...verdict, route, backend };
}
