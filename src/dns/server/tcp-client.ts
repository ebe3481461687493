import type { Socket } from "node:net";
import { encodeFrame, FrameReader } from "../wire/frames.ts";

/** A whole query must arrive within this time, even if it trickles in. */
const IDLE_MS = 10_000;
const MAX_PIPELINED = 32;

interface Handlers {
  /** Resolving to undefined closes the connection, once the pending queries are answered. */
  respond(query: Buffer): Promise<Buffer | undefined>;
  onPartialQuery(): void;
}

/** Answers one client's queries, in whatever order their replies are ready (RFC 7766, section 6.2.1.1). */
export function serveTcpClient(socket: Socket, { respond, onPartialQuery }: Handlers): void {
  const reader = new FrameReader();
  const idleTimer = setTimeout(() => socket.destroy(), IDLE_MS);
  let pending = 0;
  let clientEnded = false;
  let closing = false;

  const isBusy = (): boolean => closing || pending >= MAX_PIPELINED || socket.writableNeedDrain;

  async function answer(query: Buffer): Promise<void> {
    pending++;
    idleTimer.refresh();
    const reply = await respond(query);
    pending--;
    if (!reply) closing = true;
    else if (socket.writable) socket.write(encodeFrame(reply));
    advance();
  }

  function advance(): void {
    if (!socket.writable) return;
    while (!isBusy()) {
      const query = reader.next();
      if (!query) break;
      void answer(query);
    }
    if (pending === 0 && (closing || (clientEnded && !isBusy()))) {
      if (!closing && !reader.isEmpty) onPartialQuery();
      // Further input is read and discarded, or closing would send a reset that destroys unread replies.
      socket.removeAllListeners("data").resume().end();
    } else if (isBusy()) socket.pause();
    else socket.resume();
  }

  socket.on("data", (chunk: Buffer) => {
    reader.push(chunk);
    advance();
  });
  socket.on("end", () => {
    clientEnded = true;
    advance();
  });
  socket.on("drain", advance).on("close", () => clearTimeout(idleTimer));
}
