// Keeps capabilities(7) when root is dropped. They belong to threads, so each thread must keep its own.
import { libc, NativeMemory } from "../ffi/libc.ts";

export const CAP_NET_BIND_SERVICE = 10;
export const CAP_NET_RAW = 13;

const PR_SET_KEEPCAPS = 8;
const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_RAISE = 2;
const CAPABILITY_VERSION_3 = 0x20080522;

/** Call it before and after `setuid`. It drops all others, and makes these ambient so that they survive an upgrade. */
export function keepCapabilities(stage: "before" | "after", wanted: readonly number[]): void {
  libc.prctl(PR_SET_KEEPCAPS, stage === "before" ? 1 : 0, 0, 0, 0);
  if (stage === "before") return;
  // In a container root may lack a capability, which fails the whole call, so smaller sets are tried too.
  const kept = [wanted, ...wanted.map((capability) => [capability]), []].find(trySetCapabilities) ?? [];
  for (const capability of kept) libc.prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, capability, 0, 0);
}

/** Keeps this thread's right to dial from a client's address. Call it before and after `setuid`. */
export function keepTransparency(stage: "before" | "after"): void {
  keepCapabilities(stage, [CAP_NET_RAW]);
}

function trySetCapabilities(capabilities: readonly number[]): boolean {
  const header = new NativeMemory(8);
  const sets = new NativeMemory(24);
  header.ints[0] = CAPABILITY_VERSION_3;
  const bits = capabilities.reduce((all, capability) => all | (1 << capability), 0);
  sets.ints.fill(bits, 0, 3); // Effective, permitted and inheritable.
  return libc.capset(header.bytes, sets.bytes) === 0;
}
