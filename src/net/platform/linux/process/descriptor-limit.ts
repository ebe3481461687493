import { libc } from "../ffi/libc.ts";

const RLIMIT_NOFILE = 7;

/** The kernel's default for `fs.nr_open`. More would only make descriptor tables large. */
const MAX_SOFT_LIMIT = 1024n * 1024n;

/** `struct rlimit`: the soft limit, then the hard one. */
const limits = new BigUint64Array(2);

export function descriptorLimit(): number {
  libc.getrlimit(RLIMIT_NOFILE, limits);
  return Number(limits[0]);
}

/** Sets both limits to `wanted`, if that is given and permitted. Otherwise raises the soft limit to the hard one. */
export function raiseDescriptorLimit(wanted?: number): void {
  if (wanted !== undefined) {
    limits.fill(BigInt(wanted));
    if (libc.setrlimit(RLIMIT_NOFILE, limits) === 0) return;
  }
  const soft = BigInt(descriptorLimit());
  const hard = limits[1] as bigint;
  limits[0] = hard < MAX_SOFT_LIMIT ? hard : MAX_SOFT_LIMIT;
  if (limits[0] > soft) libc.setrlimit(RLIMIT_NOFILE, limits);
}
