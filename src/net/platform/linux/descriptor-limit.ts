import { libc, NativeMemory, RLIMIT_NOFILE } from "./libc.ts";

/** The kernel's default for `fs.nr_open`. More would only make descriptor tables large. */
const HIGHEST_WANTED = 1024n * 1024n;

/** `struct rlimit`: the soft limit, then the hard one. */
const memory = new NativeMemory(16);
const limits = new BigUint64Array(memory.bytes.buffer);

export function descriptorLimit(): number {
  libc.getrlimit(RLIMIT_NOFILE, memory.pointer);
  return Number(limits[0]);
}

/** Raises the soft limit to the hard one, which is the operator's choice. With `wanted`, sets both if it may. */
export function raiseDescriptorLimit(wanted?: number): void {
  if (wanted !== undefined) {
    limits.fill(BigInt(wanted));
    if (libc.setrlimit(RLIMIT_NOFILE, memory.pointer) === 0) return;
  }
  const soft = BigInt(descriptorLimit());
  const hard = limits[1] as bigint;
  limits[0] = hard < HIGHEST_WANTED ? hard : HIGHEST_WANTED;
  if (limits[0] > soft) libc.setrlimit(RLIMIT_NOFILE, memory.pointer);
}
