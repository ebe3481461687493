// The benchmark's own network namespace, in which the proxies run.
import { dlopen } from "bun:ffi";
import { execFileSync } from "node:child_process";
import { PATH } from "./program.ts";

const CLONE_NEWNET = 0x40000000;

export const CONGESTION_CONTROLS = { cubic: "Cubic", bbr: "BBR" };
export type CongestionControl = keyof typeof CONGESTION_CONTROLS;

export function underControl(title: string, control: CongestionControl | undefined): string {
  return control ? `${title}, ${CONGESTION_CONTROLS[control]}` : title;
}

/** Runs shell commands, and throws if one fails. `inside` goes before them, to run them on another host. */
export function sh(script: string, inside: string[] = []): void {
  const [command = "", ...args] = [...inside, "sh", "-ec", script];
  execFileSync(command, args, { env: { ...process.env, PATH } });
}

/** Moves this thread, and so the processes that it starts, to a network of their own. False without root. */
export function isolateNetwork(): boolean {
  const { unshare } = dlopen("libc.so.6", { unshare: { args: ["i32"], returns: "i32" } }).symbols;
  if (unshare(CLONE_NEWNET) !== 0) return false;
  sh("ip link set lo up");
  return true;
}

/** A route can name any congestion control, while a namespace's sysctl takes only those that the host allows. */
export function setLoopbackControl(control: CongestionControl): void {
  sh(`ip route replace local 127.0.0.1 dev lo table local congctl ${control}`);
}
