import type { Daemon } from "../daemon.ts";

/** npm and sudo forward the Ctrl-C that the terminal has already delivered. That is one request, not two. */
const ECHO_MS = 200;

/** Takes the signals at once, and acts on them when the daemon has started. With `drain`, it takes two to stop at once. */
export function handleSignals(starting: Promise<Daemon>, drain: boolean): void {
  let stopAskedAt = Number.NEGATIVE_INFINITY;
  const whenStarted = (act: (daemon: Daemon) => unknown): void => void starting.then(act, () => {});

  process.on("SIGHUP", () => whenStarted((daemon) => daemon.reload()));
  for (const signal of ["SIGTERM", "SIGINT"]) {
    process.on(signal, () => {
      if (performance.now() - stopAskedAt < ECHO_MS) return;
      stopAskedAt = performance.now();
      whenStarted((daemon) => (drain && daemon.state === "running" ? daemon.drainAndStop() : daemon.stop()));
    });
  }
}
