const LOCK_BYTES = 8;

export function allocateLockedArray(count: number): SharedArrayBuffer {
  return new SharedArrayBuffer(LOCK_BYTES + count * Float64Array.BYTES_PER_ELEMENT);
}

/** Numbers that workers share, guarded by a spin lock. Hold the lock for only a few instructions. */
export class LockedArray {
  readonly values: Float64Array;
  private readonly flag: Int32Array;

  constructor(memory: ArrayBufferLike) {
    this.flag = new Int32Array(memory, 0, 1);
    this.values = new Float64Array(memory, LOCK_BYTES);
  }

  lock(): void {
    while (Atomics.compareExchange(this.flag, 0, 0, 1) !== 0);
  }

  unlock(): void {
    Atomics.store(this.flag, 0, 0);
  }
}
