import type { ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";

const CHUNK_LENGTH = 64 * 1024;
const PIECES_PER_TURN = 500;

/** Writes a body no faster than the client reads it, and lets other work run in between. */
export async function streamBody(response: ServerResponse, pieces: Iterable<string>): Promise<void> {
  const { socket } = response.req;
  let chunk = "";
  let pieceCount = 0;
  for (const piece of pieces) {
    chunk += piece;
    if (++pieceCount % PIECES_PER_TURN !== 0) continue;
    if (chunk.length >= CHUNK_LENGTH) {
      if (!response.write(chunk) && !socket.destroyed) await drainedOrClosed(response);
      chunk = "";
    }
    await nextTurn();
    if (socket.destroyed) return;
  }
  response.end(chunk);
}

async function drainedOrClosed(response: ServerResponse): Promise<void> {
  const { socket } = response.req;
  const { promise, resolve } = Promise.withResolvers<void>();
  response.on("drain", resolve);
  socket.on("close", resolve);
  await promise;
  response.off("drain", resolve);
  socket.off("close", resolve);
}
