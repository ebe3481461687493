// Signals that come while a new binary starts are kept until it has its own handlers.
import { HANDOVER_VARIABLE } from "./format.ts";

/** Those that a router may handle. Any other ends it, during an upgrade as at any time. */
export const HANDLED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM", "SIGUSR1"] as const;

const held: NodeJS.Signals[] = [];
const hold = (signal: NodeJS.Signals): void => void held.push(signal);
let holding = false;

/** Call this before anything else. It does nothing unless this process is taking over a router. */
export function holdSignals(): void {
  holding = Number(process.env[HANDOVER_VARIABLE]) > 0;
  if (holding) for (const signal of HANDLED_SIGNALS) process.on(signal, hold);
}

export function releaseSignals(): void {
  if (holding) for (const signal of HANDLED_SIGNALS) process.off(signal, hold);
  for (const signal of held.splice(0)) process.kill(process.pid, signal);
}
