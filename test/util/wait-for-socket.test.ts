import { expect, test } from "bun:test";
import { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { waitForSocket } from "../../src/util/wait-for-socket.ts";

test("an error after the start has thrown is not an unhandled rejection", async () => {
  const socket = new Socket();
  const waited = waitForSocket(socket, performance.now() + 60_000, "too late", () => {
    throw new Error("cannot start");
  });
  await expect(waited).rejects.toThrow("cannot start");
  expect(socket.destroyed).toBe(true);
  socket.emit("error", new Error("late"));
  await nextTurn();
});
