import { ipToBytes, isIpv6 } from "../address/ip.ts";
import type { Limits } from "../model/config.ts";
import { hashText } from "./hash.ts";
import { allocateLockedArray, LockedArray } from "./locked-array.ts";

const BUCKETS = 16_384;
const ENTRIES_PER_BUCKET = 8;
// An entry is three numbers, at these offsets.
const KEY = 0;
const OPEN_COUNT = 1;
/** GCRA's theoretical arrival time: when the next connection would be due if the client kept exactly to its rate. */
const NEXT_DUE = 2;
const ENTRY_SIZE = 3;
const BUCKET_SIZE = ENTRIES_PER_BUCKET * ENTRY_SIZE;
const SEEDS_OFFSET = BUCKETS * BUCKET_SIZE;

export const NO_ENTRY = -1;

export type ClientLimits = Pick<Limits, "connectionsPerClient" | "newConnectionsPerClient">;

/** The two hash seeds are random, so that nobody can choose addresses that collide. */
export function allocateClientTable(): SharedArrayBuffer {
  const memory = allocateLockedArray(SEEDS_OFFSET + 2);
  new LockedArray(memory).values.set([Math.random() * 2 ** 31, Math.random() * 2 ** 31], SEEDS_OFFSET);
  return memory;
}

/** Counts connections by client, in a 3 MB set-associative table that workers share. An IPv6 /64 is one client. */
export class ClientTable {
  private readonly table: LockedArray;

  constructor(memory: SharedArrayBuffer) {
    this.table = new LockedArray(memory);
  }

  /**
   * Counts a new connection, and returns the entry to `release` later. If a limit is reached, returns its name instead.
   * If the bucket is full, returns NO_ENTRY, which admits the client uncounted.
   */
  acquire(ip: string, limits: ClientLimits, now: number): number | keyof ClientLimits {
    const { table } = this;
    const client = isIpv6(ip) ? ipToBytes(ip).subarray(0, 8).join(":") : ip;
    const [keyHash = 0, bucketHash = 0] = [SEEDS_OFFSET, SEEDS_OFFSET + 1].map(
      (seed) => hashText(client, 0, table.values[seed]) >>> 0,
    );
    table.lock();
    // Adding 1 keeps the key from being 0, which marks an unused entry.
    const entry = this.findEntry((bucketHash % BUCKETS) * BUCKET_SIZE, keyHash + 1);
    const result = entry === NO_ENTRY ? entry : this.count(entry, limits, now);
    table.unlock();
    return result;
  }

  release(entry: number): void {
    this.table.lock();
    (this.table.values[entry + OPEN_COUNT] as number)--;
    this.table.unlock();
  }

  /** Finds or adds the key's entry. A new key evicts the entry with no connections and the earliest NEXT_DUE. */
  private findEntry(bucket: number, key: number): number {
    const { values } = this.table;
    let victim = NO_ENTRY;
    for (let entry = bucket; entry < bucket + BUCKET_SIZE; entry += ENTRY_SIZE) {
      if (values[entry + KEY] === key) return entry;
      const isEarlier =
        victim === NO_ENTRY || (values[entry + NEXT_DUE] as number) < (values[victim + NEXT_DUE] as number);
      if (values[entry + OPEN_COUNT] === 0 && isEarlier) victim = entry;
    }
    if (victim !== NO_ENTRY) values.set([key, 0, 0], victim);
    return victim;
  }

  private count(entry: number, limits: ClientLimits, now: number): number | keyof ClientLimits {
    const { values } = this.table;
    const { connectionsPerClient = Infinity, newConnectionsPerClient: rate } = limits;
    if ((values[entry + OPEN_COUNT] as number) >= connectionsPerClient) return "connectionsPerClient";
    if (rate) {
      const intervalMs = rate.period / rate.count;
      const backlogMs = Math.max(0, (values[entry + NEXT_DUE] as number) - now);
      // Half an interval of slack absorbs rounding errors.
      if (backlogMs + intervalMs / 2 > rate.period) return "newConnectionsPerClient";
      values[entry + NEXT_DUE] = now + backlogMs + intervalMs;
    }
    (values[entry + OPEN_COUNT] as number)++;
    return entry;
  }
}
