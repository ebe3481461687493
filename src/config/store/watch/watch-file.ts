import { type FSWatcher, watch } from "node:fs";
import { fingerprint } from "../fingerprint.ts";
import { MAX_WRITER_WAIT_MS, searchProcesses } from "../open-writers.ts";
import { probeLease } from "./lease.ts";
import { findWatchPoints } from "./watch-points.ts";
import { WriteTracker } from "./write-tracker.ts";

const SETTLE_MS = 150;
const POLL_MS = 2000;

/**
 * Calls `onChange` when what the path leads to has changed, has then been still for a moment, and is
 * not open for writing. Returns the function that stops watching.
 */
export function watchConfig(path: string, onChange: () => void): () => void {
  const writes = new WriteTracker(path);
  let watchers: FSWatcher[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;
  let stopped = false;
  let reported = fingerprint(path);
  let seen = reported;
  let seenAt = performance.now();

  function lookIn(delay: number): void {
    clearTimeout(timer);
    if (!stopped) timer = setTimeout(look, delay);
  }

  /** The way to the file may have changed, so the watches are set anew each time. */
  function arm(): void {
    for (const watcher of watchers) watcher.close();
    watchers = [];
    writes.follow();
    for (const [point, names] of findWatchPoints(path)) {
      try {
        const watcher = watch(point, (_, name) => {
          writes.readEvents();
          if (!name || names.size === 0 || names.has(name)) lookIn(SETTLE_MS);
        });
        watchers.push(watcher.on("error", () => lookIn(POLL_MS)));
      } catch {
        // Out of inotify watches, or the directory may not be listed.
        lookIn(POLL_MS);
      }
    }
  }

  /** A lease gives a sure answer, but only to the file's owner. */
  async function isBeingWritten(): Promise<boolean> {
    return (await probeLease(path)) ?? (writes.isWriting || (await searchProcesses(path)));
  }

  async function look(): Promise<void> {
    arm();
    const current = fingerprint(path);
    if (current === reported) return;
    // Stillness is judged by two looks, since polling has no events to tell of it.
    if (current !== seen) {
      [seen, seenAt] = [current, performance.now()];
      return lookIn(SETTLE_MS);
    }
    const writing = performance.now() - seenAt < MAX_WRITER_WAIT_MS && (await isBeingWritten());
    if (stopped || current === reported) return;
    if (writing || fingerprint(path) !== current) return lookIn(SETTLE_MS);
    reported = current;
    onChange();
  }

  arm();
  return () => {
    stopped = true;
    writes.close();
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  };
}
