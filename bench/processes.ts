// What Linux says about the processes under test.
import { dlopen } from "bun:ffi";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

export const PROXY_CORE = 0;
export const LOAD_CORE = 1;

export function pinSelf(core: number): void {
  execFileSync("taskset", ["-a", "-p", "-c", String(core), String(process.pid)]);
}

function threadFiles(pid: number, name: string): string[] {
  return readdirSync(`/proc/${pid}/task`).flatMap((thread) => {
    try {
      return readFileSync(`/proc/${pid}/task/${thread}/${name}`, "utf8");
    } catch {
      return [];
    }
  });
}

function family(pid: number): number[] {
  const children = threadFiles(pid, "children").flatMap((text) => text.split(" ").filter(Boolean));
  return [pid, ...children.map(Number).flatMap(family)];
}

/** Of the process and its children, in the kernel too. Threads that have ended are counted. */
export function cpuSeconds(pid: number): number {
  return family(pid).reduce((sum, member) => sum + processSeconds(member), 0);
}

export function residentBytes(pid: number): number {
  const kilobytes = (member: number): number =>
    Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${member}/status`, "utf8"))?.[1]);
  return 1024 * family(pid).reduce((sum, member) => sum + kilobytes(member), 0);
}

export function descriptorCount(pid: number): number {
  return readdirSync(`/proc/${pid}/fd`).length;
}

const time = new BigInt64Array(new ArrayBuffer(16));
const { clock_gettime } = dlopen("libc.so.6", {
  clock_gettime: { args: ["i32", "ptr"], returns: "i32" },
}).symbols;

/** The clock that clock_getcpuclockid(3) gives, which counts nanoseconds where /proc counts ticks. */
export function processSeconds(pid: number): number {
  clock_gettime((~pid << 3) | 2, time);
  return Number(time[0]) + Number(time[1]) / 1e9;
}

/**
 * All that a core has done, interrupts included, give or take a constant: the time that has passed, less its
 * idle time. The kernel gives that in hundredths of a second.
 */
export function busySeconds(core: number): number {
  const fields = new RegExp(`^cpu${core} .*`, "m").exec(readFileSync("/proc/stat", "utf8"))?.[0].split(" ");
  const [idle, waitingForDisk] = (fields ?? []).slice(4, 6).map(Number) as [number, number];
  return performance.now() / 1000 - (idle + waitingForDisk) / 100;
}
