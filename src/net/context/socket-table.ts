import type { Connection } from "../state/connection.ts";

/** Finds a connection by either of its sockets. */
export class SocketTable {
  private readonly bySocket: (Connection | undefined)[] = [];

  get(socket: number): Connection | undefined {
    return this.bySocket[socket];
  }

  set(socket: number, connection: Connection | undefined): void {
    // No holes, which would turn the array into a hash table.
    while (this.bySocket.length < socket) this.bySocket.push(undefined);
    this.bySocket[socket] = connection;
  }

  /** Each connection once. */
  all(): Connection[] {
    return this.bySocket.filter(
      (connection, socket): connection is Connection => connection?.up.from === socket,
    );
  }
}
