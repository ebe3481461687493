import type { Connection } from "../state/connection.ts";

/** Finds a connection by any of its sockets. */
export class SocketTable {
  private readonly bySocket: (Connection | undefined)[] = [];

  get(socket: number): Connection | undefined {
    return this.bySocket[socket];
  }

  set(socket: number, connection: Connection | undefined): void {
    // Holes would turn the array into a hash table.
    while (this.bySocket.length < socket) this.bySocket.push(undefined);
    this.bySocket[socket] = connection;
  }

  /** Lists each connection once, by its client's socket. */
  all(): Connection[] {
    return this.bySocket.filter(
      (connection, socket): connection is Connection => connection?.up.from === socket,
    );
  }
}
