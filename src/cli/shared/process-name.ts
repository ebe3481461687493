import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { HANDOVER_VARIABLE } from "../../daemon/upgrade/format.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { readProc } from "../../util/read-proc.ts";

/** The program usually gets the name `sniproxy` through a symlink. */
export function isNamedSniproxy(): boolean {
  return basename(process.argv0) === "sniproxy" || isPreflightForSniproxy();
}

/** Release 0.1.0 starts an upgrade's preflight without its own name, so this reads the parent's. */
function isPreflightForSniproxy(): boolean {
  if (process.env[HANDOVER_VARIABLE] !== "check") return false;
  const [argv0 = ""] = readProc(`${process.ppid}/cmdline`).split("\0");
  return basename(argv0) === "sniproxy";
}

/** Names the process after its command, which init scripts look for. An execve names it after the file. */
export function restoreProcessName(): void {
  // Only Linux has this file. Unlike /proc/self/comm, it stays writable after root is dropped.
  ignoreErrors(() => writeFileSync("/proc/thread-self/comm", basename(process.argv0)));
}
