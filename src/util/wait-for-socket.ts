import type { Socket } from "node:net";
import { withDeadline } from "./timeout.ts";

/** Waits for `start` to call back. Destroys the socket and rejects if it fails, closes or times out first. */
export async function waitForSocket<T>(
  socket: Socket,
  deadline: number,
  timeoutMessage: string,
  start: (done: (value: T) => void, fail: (error: Error) => void) => void,
): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const onClose = (): void => reject(new Error("closed without an answer"));
  // The error listener is never removed, so that an error between two waits is not thrown as uncaught.
  socket.on("error", reject).on("close", onClose);
  try {
    start(resolve, reject);
    return await withDeadline(deadline, timeoutMessage, promise);
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    socket.off("close", onClose);
  }
}
