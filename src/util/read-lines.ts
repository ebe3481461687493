import type { Readable } from "node:stream";

/** Destroys the socket if a line grows longer than `limit`. */
export function readLines(socket: Readable, limit: number, onLine: (line: string) => void): void {
  let partial = "";
  socket.setEncoding("utf8").on("data", (chunk: string) => {
    const lines = chunk.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() as string;
    for (const line of lines) onLine(line);
    if (partial.length > limit) socket.destroy();
  });
}
