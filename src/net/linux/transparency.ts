// Dialling from a client's address takes CAP_NET_RAW. Capabilities belong to threads, so each keeps its own.
import { libc, NativeMemory } from "./libc.ts";

const PR_SET_KEEPCAPS = 8;
const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_RAISE = 2;
const CAP_NET_RAW = 13;
const CAPABILITY_VERSION_3 = 0x20080522;

/** Call it before and after `setuid`. The thread is left with that one capability, which an upgrade inherits. */
export function keepTransparency(stage: "before" | "after"): void {
  libc.prctl(PR_SET_KEEPCAPS, stage === "before" ? 1 : 0, 0, 0, 0);
  if (stage === "before") return;
  const header = new NativeMemory(8);
  const sets = new NativeMemory(24);
  header.ints[0] = CAPABILITY_VERSION_3;
  sets.ints.fill(1 << CAP_NET_RAW, 0, 3); // Effective, permitted and inheritable.
  if (libc.capset(header.bytes, sets.bytes) < 0) libc.capset(header.bytes, sets.bytes.fill(0));
  libc.prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_RAISE, CAP_NET_RAW, 0, 0);
}
