// What a thread may still do once root is dropped. Capabilities belong to threads, so each keeps its own.
import { libc, NativeMemory } from "./libc.ts";

export const CAP_NET_BIND_SERVICE = 10;
export const CAP_NET_RAW = 13;

const PR_SET_KEEPCAPS = 8;
const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_RAISE = 2;
const CAPABILITY_VERSION_3 = 0x20080522;

/** Call it before and after `setuid`. The thread is left with no others, and an upgrade inherits these. */
export function keepCapabilities(stage: "before" | "after", wanted: readonly number[]): void {
  libc.prctl(PR_SET_KEEPCAPS, stage === "before" ? 1 : 0, 0, 0, 0);
  if (stage === "before") return;
  // In a container root may lack one of them, and asking for that one fails the whole call.
  const kept = [wanted, ...wanted.map((one) => [one]), []].find(limitTo) ?? [];
  for (const capability of kept) libc.prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, capability, 0, 0);
}

function limitTo(capabilities: readonly number[]): boolean {
  const header = new NativeMemory(8);
  const sets = new NativeMemory(24);
  header.ints[0] = CAPABILITY_VERSION_3;
  const bits = capabilities.reduce((all, capability) => all | (1 << capability), 0);
  sets.ints.fill(bits, 0, 3); // Effective, permitted and inheritable.
  return libc.capset(header.bytes, sets.bytes) === 0;
}
