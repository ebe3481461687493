import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** The absolute path with the links resolved in as much of it as exists and can be seen. */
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
