import { hashText } from "../../routing/hash.ts";
import type { Connection, Handshake } from "../state/connection.ts";

/** Honest clients can send equal bytes too, but not this many at once without an answer. */
const MAX_ECHOES = 256;
const COMPARED_BYTES = 1024;

/** Detects a loop through a proxy or a NAT, which no address reveals, by the same bytes coming back. */
export class EchoGuard {
  private readonly groups = new Map<number, Set<Connection>>();
  private readonly keys = new Map<Connection, number>();

  /** Remembers the first bytes until `forget`. Returns false, without remembering them, if they are an echo. */
  admit({ connection, bytes, length }: Handshake): boolean {
    if (length === 0 || this.keys.has(connection)) return true;
    const key = hashText(bytes.toString("latin1", 0, Math.min(length, COMPARED_BYTES)));
    const group = this.groups.get(key) ?? new Set();
    if (group.size >= MAX_ECHOES) for (const other of group) if (other.down.bytes > 0) this.forget(other);
    if (group.size >= MAX_ECHOES) return false;
    this.groups.set(key, group.add(connection));
    this.keys.set(connection, key);
    return true;
  }

  forget(connection: Connection): void {
    const key = this.keys.size === 0 ? undefined : this.keys.get(connection);
    if (key === undefined) return;
    this.keys.delete(connection);
    const group = this.groups.get(key);
    if (group?.delete(connection) && group.size === 0) this.groups.delete(key);
  }
}
