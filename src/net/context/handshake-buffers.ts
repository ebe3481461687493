import type { Connection, Opening } from "../state/connection.ts";

/** For the first bytes of all connections that are not yet relaying, across workers. */
export const OPENING_MEMORY = 64 * 1024 * 1024;

/** Accounts for the memory that waiting connections hold. */
export class OpeningBuffers {
  /** In order of arrival. */
  private readonly sizes = new Map<Connection, number>();
  private readonly limit: number;
  private used = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  /** Moves the opening's bytes to a buffer of their own. */
  resize(connection: Connection, opening: Opening, capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    opening.bytes.copy(bytes, 0, 0, opening.length);
    opening.bytes = bytes;
    this.charge(connection, capacity);
  }

  /** Sets how much the connection holds in all. */
  charge(connection: Connection, size: number): void {
    this.used += size - (this.sizes.get(connection) ?? 0);
    this.sizes.set(connection, size);
  }

  release(connection: Connection): void {
    const size = this.sizes.size === 0 ? undefined : this.sizes.get(connection);
    if (size === undefined) return;
    this.used -= size;
    this.sizes.delete(connection);
  }

  /** Past the limit, the connection that has waited longest. A prompt client is never the one. */
  surplus(): Connection | undefined {
    return this.used > this.limit ? this.sizes.keys().next().value : undefined;
  }
}
