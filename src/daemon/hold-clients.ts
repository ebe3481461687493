import type { EventEmitter } from "node:events";
import { Server, Socket } from "node:net";

const MAX_HELD = 1024;

/** Keeps the connections or datagrams that arrive between binding a socket and serving on it. */
export function holdClients(socket: EventEmitter): { release(): void; drop(): void } {
  const event = socket instanceof Server ? "connection" : "message";
  const held: unknown[][] = [];
  const discard = ([client]: unknown[]): unknown => client instanceof Socket && client.destroy();
  const hold = (...arrival: unknown[]): void => {
    if (arrival[0] instanceof Socket) arrival[0].on("error", () => {});
    if (held.length < MAX_HELD) held.push(arrival);
    else discard(arrival);
  };
  socket.on(event, hold);
  return {
    release() {
      socket.off(event, hold);
      for (const arrival of held.splice(0)) socket.emit(event, ...arrival);
    },
    drop: () => held.splice(0).forEach(discard),
  };
}
