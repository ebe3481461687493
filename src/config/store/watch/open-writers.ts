import { constants } from "node:fs";
import { readdir, readFile, readlink, realpath } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { probeLease } from "./lease.ts";

/** A program that never closes the file must not delay a reload for ever. */
export const MAX_WRITER_WAIT_MS = 60_000;
const POLL_MS = 100;
const MAX_SEARCH_MS = 2000;
/** A process with more descriptors is taken for a server, not an editor, and is skipped. */
const MAX_DESCRIPTORS = 512;

/** Says whether a process has the file open for writing. Outside Linux the answer is always false. */
export async function hasOpenWriter(path: string): Promise<boolean> {
  return (await probeLease(path)) ?? (await hasWriterInProc(path));
}

export async function waitForWriter(path: string): Promise<void> {
  const deadline = performance.now() + MAX_WRITER_WAIT_MS;
  while (performance.now() < deadline && (await hasOpenWriter(path))) await sleep(POLL_MS);
}

/** This sees only the processes that this user may inspect. */
export async function hasWriterInProc(path: string): Promise<boolean> {
  const target = await realpath(path).catch(() => undefined);
  if (target === undefined) return false;
  const deadline = performance.now() + MAX_SEARCH_MS;
  const pids = (await listOrEmpty("/proc")).map(Number).filter(Number.isInteger);
  // The writer is most likely a young process.
  for (const pid of pids.sort((a, b) => b - a)) {
    const descriptors = await listOrEmpty(`/proc/${pid}/fd`);
    if (descriptors.length > MAX_DESCRIPTORS) continue;
    const writing = await Promise.all(descriptors.map((descriptor) => writesTo(pid, descriptor, target)));
    if (writing.includes(true)) return true;
    if (performance.now() > deadline) break;
  }
  return false;
}

function listOrEmpty(directory: string): Promise<string[]> {
  return readdir(directory).catch(() => []);
}

async function writesTo(pid: number, descriptor: string, target: string): Promise<boolean> {
  try {
    if ((await readlink(`/proc/${pid}/fd/${descriptor}`)) !== target) return false;
    const flags = /^flags:\s*(\d+)/m.exec(await readFile(`/proc/${pid}/fdinfo/${descriptor}`, "latin1"))?.[1];
    return (Number.parseInt(flags ?? "0", 8) & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  } catch {
    return false;
  }
}
