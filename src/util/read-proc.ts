import { readFileSync } from "node:fs";
import { ignoreErrors } from "./ignore-errors.ts";

/** Reads a file under /proc. Returns "" if it cannot be read, as on any system but Linux. */
export function readProc(path: string): string {
  return ignoreErrors(() => readFileSync(`/proc/${path}`, "utf8")) ?? "";
}
