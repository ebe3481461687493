import { ipToBytes, isIpv6 } from "../address/ip.ts";
import type { Limits } from "../model/config.ts";
import { hashText } from "./hash.ts";
import { SharedCells, sharedCellMemory } from "./shared-cells.ts";

const BUCKETS = 16_384;
const WAYS = 8;
// The cells of an entry.
const KEY = 0;
const OPEN = 1;
/** When the client's recent connections will have been paid for, at its rate. */
const CLEAR_AT = 2;
const WIDTH = 3;
const SEEDS = BUCKETS * WAYS * WIDTH;

export const NO_ENTRY = -1;

export type ClientLimits = Pick<Limits, "connectionsPerClient" | "newConnectionsPerClient">;

/** The seeds are random, so that nobody can choose addresses that collide. */
export function clientTableMemory(): SharedArrayBuffer {
  const memory = sharedCellMemory(SEEDS + 2);
  new SharedCells(memory).values.set([Math.random() * 2 ** 31, Math.random() * 2 ** 31], SEEDS);
  return memory;
}

/** Counts connections by client, across workers, in 3 MB. An IPv6 client is its /64. */
export class ClientTable {
  private readonly cells: SharedCells;

  constructor(memory: SharedArrayBuffer) {
    this.cells = new SharedCells(memory);
  }

  /** The entry to `leave` later, or the limit that is in the way. With no room left, it admits without counting. */
  enter(ip: string, limits: ClientLimits, now: number): number | keyof ClientLimits {
    const { cells } = this;
    const client = isIpv6(ip) ? ipToBytes(ip).subarray(0, 8).join(":") : ip;
    const [high = 0, low = 0] = [SEEDS, SEEDS + 1].map(
      (seed) => hashText(client, 0, cells.values[seed]) >>> 0,
    );
    cells.lock();
    const entry = this.find((low % BUCKETS) * WAYS * WIDTH, high + 1);
    const result = entry === NO_ENTRY ? entry : this.count(entry, limits, now);
    cells.unlock();
    return result;
  }

  leave(entry: number): void {
    this.cells.lock();
    (this.cells.values[entry + OPEN] as number)--;
    this.cells.unlock();
  }

  /** A newcomer takes the place of the client with no connection that owes least. */
  private find(bucket: number, key: number): number {
    const { values } = this.cells;
    let spare = NO_ENTRY;
    for (let entry = bucket; entry < bucket + WAYS * WIDTH; entry += WIDTH) {
      if (values[entry + KEY] === key) return entry;
      const owesLess =
        spare === NO_ENTRY || (values[entry + CLEAR_AT] as number) < (values[spare + CLEAR_AT] as number);
      if (values[entry + OPEN] === 0 && owesLess) spare = entry;
    }
    if (spare !== NO_ENTRY) values.set([key, 0, 0], spare);
    return spare;
  }

  private count(entry: number, limits: ClientLimits, now: number): number | keyof ClientLimits {
    const { values } = this.cells;
    const { connectionsPerClient = Number.POSITIVE_INFINITY, newConnectionsPerClient: rate } = limits;
    if ((values[entry + OPEN] as number) >= connectionsPerClient) return "connectionsPerClient";
    if (rate) {
      const cost = rate.period / rate.count;
      const owed = Math.max(0, (values[entry + CLEAR_AT] as number) - now);
      // Half a connection's worth of slack absorbs rounding.
      if (owed + cost / 2 > rate.period) return "newConnectionsPerClient";
      values[entry + CLEAR_AT] = now + owed + cost;
    }
    (values[entry + OPEN] as number)++;
    return entry;
  }
}
