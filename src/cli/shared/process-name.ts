import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { HANDOVER_VARIABLE } from "../../daemon/upgrade/format.ts";

/** The program usually gets the name `sniproxy` through a symlink. */
export function isNamedSniproxy(): boolean {
  return basename(process.argv0) === "sniproxy" || isPreflightForSniproxy();
}

/** Release 0.1.0 starts an upgrade's preflight without its own name, so this reads the parent's. */
function isPreflightForSniproxy(): boolean {
  if (process.env[HANDOVER_VARIABLE] !== "check") return false;
  try {
    const [argv0 = ""] = readFileSync(`/proc/${process.ppid}/cmdline`, "utf8").split("\0");
    return basename(argv0) === "sniproxy";
  } catch {
    return false;
  }
}

/** Names the process after its command, which init scripts look for. An execve names it after the file. */
export function restoreProcessName(): void {
  try {
    // Unlike /proc/self/comm, this one stays writable after root is dropped.
    writeFileSync("/proc/thread-self/comm", basename(process.argv0));
  } catch {
    // Only Linux has the file, and the router works under any name.
  }
}
