import { type FSWatcher, lstatSync, readlinkSync, watch } from "node:fs";
import { dirname, isAbsolute, join, parse, resolve, sep } from "node:path";
import { fingerprint } from "../fingerprint.ts";
import { hasWriterInProc, MAX_WRITER_WAIT_MS, probeLease } from "./open-writers.ts";
import { WriteTracker } from "./write-tracker.ts";

const SETTLE_MS = 150;
const POLL_MS = 2000;
/** Linux follows no more symbolic links than this in one path. */
const MAX_LINKS = 40;

/**
 * Calls `onChange` once the file at the path has changed, has then stayed the same for a moment, and is not open
 * for writing. Returns the function that stops watching.
 */
export function watchFile(path: string, onChange: () => void): () => void {
  const writes = new WriteTracker(path);
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  let reported = fingerprint(path);
  let seen = reported;
  let seenAt = performance.now();

  function checkAfter(delay: number): void {
    clearTimeout(timer);
    if (!stopped) timer = setTimeout(check, delay);
  }

  /** Replaces all the watches, since a link or a directory on the way to the file may have changed. */
  function renewWatches(): void {
    for (const watcher of watchers) watcher.close();
    watchers = [];
    writes.follow();
    for (const [point, names] of findWatchPoints(path)) {
      try {
        const watcher = watch(point, (_, name) => {
          writes.readEvents();
          if (!name || names.size === 0 || names.has(name)) checkAfter(SETTLE_MS);
        });
        watchers.push(watcher.on("error", () => checkAfter(POLL_MS)));
      } catch {
        // Poll instead: inotify watches have run out, or this user may not list the directory.
        checkAfter(POLL_MS);
      }
    }
  }

  /** A lease gives a sure answer, but only to the file's owner. */
  async function isBeingWritten(): Promise<boolean> {
    return (await probeLease(path)) ?? (writes.isWriting || (await hasWriterInProc(path)));
  }

  async function check(): Promise<void> {
    renewWatches();
    const current = fingerprint(path);
    if (current === reported) return;
    // The file has settled only when two checks agree, since polling gives no events to go by.
    if (current !== seen) {
      [seen, seenAt] = [current, performance.now()];
      return checkAfter(SETTLE_MS);
    }
    const writing = performance.now() - seenAt < MAX_WRITER_WAIT_MS && (await isBeingWritten());
    if (stopped || current === reported) return;
    if (writing || fingerprint(path) !== current) return checkAfter(SETTLE_MS);
    reported = current;
    onChange();
  }

  renewWatches();
  return () => {
    stopped = true;
    writes.close();
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  };
}

/** Lists each directory on the way to the file, with the names that are looked up in it. It stops at a missing one. */
function findWatchPoints(path: string): Map<string, Set<string>> {
  const points = new Map<string, Set<string>>();
  const absolute = resolve(path);
  let directory = parse(absolute).root;
  const steps = absolute.slice(directory.length).split(sep);
  let links = 0;

  for (let name = steps.shift(); name !== undefined && links <= MAX_LINKS; name = steps.shift()) {
    if (name === "..") directory = dirname(directory);
    if (name === "" || name === "." || name === "..") continue;
    points.set(directory, (points.get(directory) ?? new Set<string>()).add(name));
    const entry = join(directory, name);
    try {
      const stats = lstatSync(entry);
      if (stats.isSymbolicLink()) {
        links++;
        const target = readlinkSync(entry);
        const { root } = parse(target);
        if (isAbsolute(target)) directory = root;
        steps.unshift(...target.slice(root.length).split(sep));
        continue;
      }
      // A file that is mounted into a container, or hard-linked, can change without an event in its directory.
      if (stats.isFile()) points.set(entry, new Set());
      if (!stats.isDirectory()) break;
      directory = entry;
    } catch {
      break;
    }
  }
  return points;
}
