// What Linux says about a process and its sockets.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "./until.ts";

export const isLinux = process.platform === "linux";
/** The behaviour suite runs a second time with $SNI_EDGE_ENGINE set to portable. */
export const onLinuxEngine = isLinux && process.env.SNI_EDGE_ENGINE !== "portable";

const TICK_MS = 10;
const KEEPALIVE_TIMER = "02";

/** A field of /proc/PID/status. */
export function statusField(pid: number | string, name: string): string {
  return new RegExp(`^${name}:\\s*(.*)$`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? "";
}

/** One value for each thread, skipping those that end meanwhile. */
export function threadFields(pid: number, name: string): string[] {
  return readdirSync(`/proc/${pid}/task`).flatMap((thread) => {
    try {
      return statusField(`${pid}/task/${thread}`, name);
    } catch {
      return [];
    }
  });
}

export const countDescriptors = (pid: number): number => readdirSync(`/proc/${pid}/fd`).length;

/** Counts the descriptors whose link in /proc starts with `kind`. */
export function countDescriptorsOf(pid: number, kind: string): number {
  return readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`).startsWith(kind);
    } catch {
      return false;
    }
  }).length;
}

export const countSockets = (pid: number): number => countDescriptorsOf(pid, "socket:");

export const residentBytes = (pid: number): number => Number.parseInt(statusField(pid, "VmRSS"), 10) * 1024;

export function countWakeUps(pid: number): number {
  return threadFields(pid, "voluntary_ctxt_switches").reduce((sum, count) => sum + Number(count), 0);
}

export function cpuMilliseconds(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
    .replace(/^.*\) /, "")
    .split(" ");
  return (Number(fields[11]) + Number(fields[12])) * TICK_MS;
}

/** Waits for one second in which the router neither spins nor polls. */
export function fallsAsleep({ pid }, wakeUps = 15) {
  return until("a quiet second", async () => {
    const [cpu, woken] = [cpuMilliseconds(pid), countWakeUps(pid)];
    await sleep(1000);
    return cpuMilliseconds(pid) - cpu <= 100 && countWakeUps(pid) - woken <= wakeUps;
  });
}

/** Whether the IPv4 socket between these ports has its keepalive timer running. */
export function hasKeepalive(localPort: number, remotePort: number): boolean {
  const port = (address = "") => Number.parseInt(address.slice(-4), 16);
  return readFileSync("/proc/net/tcp", "utf8")
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .some(([, local, remote, , , timer]) => {
      return port(local) === localPort && port(remote) === remotePort && timer?.startsWith(KEEPALIVE_TIMER);
    });
}
