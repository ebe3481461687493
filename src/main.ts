// The entry point. It has no static imports, because signals can arrive while the runtime loads those, and a binary
// that is taking over a router must already have handlers by then.
import type { HANDLED_SIGNALS, HANDOVER_VARIABLE } from "./daemon/upgrade/format.ts";

if (Number(process.env["SNI_EDGE_HANDOVER" satisfies typeof HANDOVER_VARIABLE]) > 0) {
  holdSignals();
  (await import("./cli/shared/process-name.ts")).restoreProcessName();
}
await import("./cli/dispatch.ts");

/** Collects signals until the router adds its handler for SIGTERM, and then raises them again. */
function holdSignals(): void {
  const signals: typeof HANDLED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM", "SIGUSR1"];
  const held: NodeJS.Signals[] = [];
  const hold = (signal: NodeJS.Signals): void => void held.push(signal);
  const release = (): void => {
    process.off("newListener", onNewListener);
    for (const signal of signals) process.off(signal, hold);
    for (const signal of held) process.kill(process.pid, signal);
  };
  const onNewListener = (event: string | symbol): void => {
    if (event === "SIGTERM") queueMicrotask(release);
  };
  for (const signal of signals) process.on(signal, hold);
  process.on("newListener", onNewListener);
}
