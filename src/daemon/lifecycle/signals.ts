import { requestReload } from "../changes/reload.ts";
import type { Daemon } from "../daemon.ts";
import { drainAndStop, stopNow } from "./shutdown.ts";

/** npm and sudo forward the Ctrl-C that the terminal has already delivered. That is one request, not two. */
const DUPLICATE_MS = 200;

/** Handles signals, putting off their effect until the start is over. With `drain`, only a second one stops at once. */
export function handleSignals(starting: Promise<Daemon>, drain: boolean): void {
  let stopAskedAt = Number.NEGATIVE_INFINITY;
  const whenStarted = (act: (daemon: Daemon) => unknown): void => void starting.then(act, () => {});

  process.on("SIGHUP", () => whenStarted(requestReload));
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => {
      if (performance.now() - stopAskedAt < DUPLICATE_MS) return;
      stopAskedAt = performance.now();
      whenStarted((daemon) => (drain && daemon.state === "running" ? drainAndStop(daemon) : stopNow(daemon)));
    });
  }
}
