import { lstatSync, readlinkSync } from "node:fs";
import { dirname, isAbsolute, join, parse, resolve, sep } from "node:path";

/** Linux follows no more symbolic links than this in one path. */
const MAX_LINKS = 40;

/** Lists each directory on the way to the file, with the names that are looked up in it. It stops at a missing one. */
export function findWatchPoints(path: string): Map<string, Set<string>> {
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
