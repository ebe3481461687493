import type { Socket } from "node:net";

/** Waits for `begin` to call back, unless the socket fails, closes or runs out of time first. */
export function step<T>(
  socket: Socket,
  deadline: number,
  lateMessage: string,
  begin: (done: (value: T) => void, fail: (error: Error) => void) => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const settle = (): void => {
      settled = true;
      clearTimeout(timer);
    };
    const fail = (error: Error): void => {
      if (settled) return;
      settle();
      socket.destroy();
      reject(error);
    };
    const closed = (): void => {
      if (!settled) fail(new Error("closed without an answer"));
    };
    const timer = setTimeout(() => fail(new Error(lateMessage)), Math.max(1, deadline - performance.now()));
    // The error listener stays, so that a failure between steps is not thrown.
    socket.on("error", fail).once("close", closed);
    begin((value) => {
      settle();
      resolve(value);
    }, fail);
  });
}
