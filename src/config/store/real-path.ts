import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Resolves the symbolic links in a path. Any part that is missing or unreadable is kept as written. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

export function isSameFile(a: string, b: string): boolean {
  return realPath(a) === realPath(b);
}
