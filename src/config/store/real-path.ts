import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ignoreErrors } from "../../util/ignore-errors.ts";

/** Resolves the symbolic links in a path. Any part that is missing or unreadable is kept as written. */
export function realPath(path: string): string {
  if (dirname(path) === path) return path;
  return ignoreErrors(() => realpathSync(path)) ?? join(realPath(dirname(path)), basename(path));
}

export function isSameFile(a: string, b: string): boolean {
  return realPath(a) === realPath(b);
}
