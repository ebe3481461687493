// The name that this process goes by. It picks whose flags are read, and init scripts find a daemon by it.
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { HANDOVER_VARIABLE } from "../daemon/upgrade/format.ts";

/** Whether it was started under that name, as through a link. */
export function isNamedSniproxy(): boolean {
  return basename(process.argv0) === "sniproxy" || isTrialForSniproxy();
}

/** Release 0.1.0 starts the trial run of an upgrade without its own name, so that is read from the router. */
function isTrialForSniproxy(): boolean {
  if (process.env[HANDOVER_VARIABLE] !== "check") return false;
  try {
    const [argv0 = ""] = readFileSync(`/proc/${process.ppid}/cmdline`, "utf8").split("\0");
    return basename(argv0) === "sniproxy";
  } catch {
    return false;
  }
}

/** Each execve names the process after the file that it runs. This names it after the command again. */
export function restoreProcessName(): void {
  try {
    // Unlike /proc/self/comm, this one stays writable after root is dropped.
    writeFileSync("/proc/thread-self/comm", basename(process.argv0));
  } catch {
    // Only Linux has the file, and the router works under any name.
  }
}
