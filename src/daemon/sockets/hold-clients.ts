import type { Server, Socket } from "node:net";

const MAX_HELD = 1024;

/** Holds the clients that connect between prepare and commit. `release` passes them on, and `drop` closes them. */
export function holdClients(server: Server): { release(): void; drop(): void } {
  const held: Socket[] = [];
  const hold = (client: Socket): void => {
    client.on("error", () => {});
    if (held.length < MAX_HELD) held.push(client);
    else client.destroy();
  };
  server.on("connection", hold);
  return {
    release() {
      server.off("connection", hold);
      for (const client of held.splice(0)) server.emit("connection", client);
    },
    drop() {
      for (const client of held.splice(0)) client.destroy();
    },
  };
}
