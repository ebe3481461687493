import type { Duplex } from "node:stream";
import { withDeadline } from "./timeout.ts";

/** Waits for `start` to call back. Destroys the socket and rejects if it fails, closes or times out first. */
export async function waitForSocket<T>(
  socket: Duplex,
  deadline: number,
  timeoutMessage: string,
  start: (done: (value: T) => void, fail: (error: Error) => void) => void,
): Promise<T> {
  const failure = Promise.withResolvers<never>();
  const onClose = (): void => failure.reject(new Error("closed without an answer"));
  // The error listener is never removed, so that an error between two waits is not thrown as uncaught.
  socket.on("error", failure.reject).on("close", onClose);
  try {
    return await withDeadline(deadline, timeoutMessage, Promise.race([new Promise(start), failure.promise]));
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    socket.off("close", onClose);
  }
}

/** Waits for one event of a socket, and resolves to its argument. It fails as `waitForSocket` does. */
export function waitForEvent<T>(
  socket: Duplex,
  event: string,
  deadline: number,
  timeoutMessage = "timed out",
): Promise<T> {
  return waitForSocket(socket, deadline, timeoutMessage, (done) => socket.once(event, done));
}
