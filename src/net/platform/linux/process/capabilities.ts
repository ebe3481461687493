// Keeps capabilities(7) when root is dropped. They belong to threads, so each thread must keep its own.
import { libc } from "../ffi/libc.ts";

export const CAP_NET_BIND_SERVICE = 10;
export const CAP_NET_RAW = 13;

const PR_SET_KEEPCAPS = 8;
const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_RAISE = 2;
const CAPABILITY_VERSION_3 = 0x20080522;

/** Call it before and after `setuid`. Only the `wanted` ones stay, as ambient ones that survive an upgrade. */
export function keepCapabilities(stage: "before" | "after", wanted: readonly number[]): void {
  libc.prctl(PR_SET_KEEPCAPS, stage === "before" ? 1 : 0, 0, 0, 0);
  if (stage === "before") return;
  // In a container root may lack a capability, which fails the whole call, so smaller sets are tried too.
  const kept = [wanted, ...wanted.map((capability) => [capability]), []].find(trySetCapabilities) ?? [];
  for (const capability of kept) libc.prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, capability, 0, 0);
}

function trySetCapabilities(capabilities: readonly number[]): boolean {
  const bits = capabilities.reduce((all, capability) => all | (1 << capability), 0);
  // These are the effective, permitted and inheritable sets: first their low words, then their high ones.
  return libc.capset(Int32Array.of(CAPABILITY_VERSION_3, 0), Int32Array.of(bits, bits, bits, 0, 0, 0)) === 0;
}
