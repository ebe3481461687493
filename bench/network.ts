import { dlopen } from "bun:ffi";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";

const CLONE_NEWNET = 0x40000000;
const SETTINGS = "/proc/sys/net/ipv4";

/**
 * Moves this thread, and so the processes that it starts, to a network of their own, if it may.
 * That has a congestion control without pacing, since on loopback BBR's timers outweigh any proxy.
 */
export function isolateNetwork(): void {
  const { unshare } = dlopen("libc.so.6", { unshare: { args: ["i32"], returns: "i32" } }).symbols;
  if (!Bun.which("ip") || unshare(CLONE_NEWNET) !== 0) return;
  spawnSync("ip", ["link", "set", "lo", "up"]);
  const allowed = readFileSync(`${SETTINGS}/tcp_allowed_congestion_control`, "utf8");
  writeFileSync(`${SETTINGS}/tcp_congestion_control`, allowed.includes("cubic") ? "cubic" : "reno");
}

export function congestionControl(): string {
  return readFileSync(`${SETTINGS}/tcp_congestion_control`, "utf8").trim();
}
