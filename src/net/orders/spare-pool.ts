import { allocateLockedArray, LockedArray } from "../../routing/locked-array.ts";

/** A site keeps at most half as many, so the rest is room for those that it has closed meanwhile. */
const CAPACITY = 512;
const FIELDS = 4;

/** An authenticated connection from a site, which waits for an order. */
export interface PooledSpare {
  socket: number;
  session: number;
  serial: number;
  /** In milliseconds since the epoch. */
  arrivedAt: number;
}

export function allocateSparePool(): SharedArrayBuffer {
  return allocateLockedArray(1 + CAPACITY * FIELDS);
}

/**
 * A stack of spares in shared memory, since the worker that accepts one need not be the one that has a client for it.
 * No worker watches a socket while it is here. The newest is used first, as a NAT is least likely to have forgotten it.
 */
export class SparePool {
  /** The first value is the count, and the spares follow it. */
  private readonly memory: LockedArray;

  constructor(memory: SharedArrayBuffer) {
    this.memory = new LockedArray(memory);
  }

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** Returns false if the pool is full. */
  add({ socket, session, serial, arrivedAt }: PooledSpare): boolean {
    this.memory.lock();
    const hasRoom = this.count < CAPACITY;
    if (hasRoom) this.memory.values.set([socket, session, serial, arrivedAt], offsetOf(this.count++));
    this.memory.unlock();
    return hasRoom;
  }

  /** Takes the newest spare, if it arrived after that time. */
  takeNewerThan(time: number): PooledSpare | undefined {
    this.memory.lock();
    const newest = this.count > 0 ? this.at(this.count - 1) : undefined;
    const spare = newest && newest.arrivedAt > time ? newest : undefined;
    if (spare) this.count--;
    this.memory.unlock();
    return spare;
  }

  /** Takes the spares that had arrived by that time, and returns their sockets. */
  takeUntil(time: number): number[] {
    const sockets: number[] = [];
    this.memory.lock();
    while (sockets.length < this.count && this.at(sockets.length).arrivedAt <= time)
      sockets.push(this.at(sockets.length).socket);
    if (sockets.length > 0)
      this.memory.values.copyWithin(offsetOf(0), offsetOf(sockets.length), offsetOf(this.count));
    this.count -= sockets.length;
    this.memory.unlock();
    return sockets;
  }

  private get count(): number {
    return this.memory.values[0] as number;
  }

  private set count(count: number) {
    this.memory.values[0] = count;
  }

  private at(index: number): PooledSpare {
    const field = (position: number): number => this.memory.values[offsetOf(index) + position] as number;
    return { socket: field(0), session: field(1), serial: field(2), arrivedAt: field(3) };
  }
}

function offsetOf(index: number): number {
  return 1 + index * FIELDS;
}
