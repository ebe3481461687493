import type { Connection, Handshake } from "../state/connection.ts";

/** The workers share this equally. */
const TOTAL_LIMIT = 64 * 1024 * 1024;

/** Accounts for the memory that holds the first bytes of connections which are not yet relaying. */
export class HandshakeBuffers {
  /** Oldest first. */
  private readonly sizes = new Map<Connection, number>();
  private readonly limit: number;
  private used = 0;

  constructor(workerCount: number) {
    this.limit = TOTAL_LIMIT / workerCount;
  }

  resize(handshake: Handshake, capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    handshake.bytes.copy(bytes, 0, 0, handshake.length);
    handshake.bytes = bytes;
    this.setSize(handshake.connection, capacity);
  }

  /** Adds bytes to a handshake that has a buffer of its own. */
  append(handshake: Handshake, bytes: Uint8Array): void {
    const length = handshake.length + bytes.length;
    if (length > handshake.bytes.length) this.resize(handshake, Math.max(length, 2 * handshake.length));
    handshake.bytes.set(bytes, handshake.length);
    handshake.length = length;
  }

  setSize(connection: Connection, size: number): void {
    this.used += size - (this.sizes.get(connection) ?? 0);
    this.sizes.set(connection, size);
  }

  release(connection: Connection): void {
    const size = this.sizes.size === 0 ? undefined : this.sizes.get(connection);
    if (size === undefined) return;
    this.used -= size;
    this.sizes.delete(connection);
  }

  /** Returns the connection that has waited longest if the limit is exceeded, which spares prompt clients. */
  nextToEvict(): Connection | undefined {
    return this.used > this.limit ? this.sizes.keys().next().value : undefined;
  }
}
