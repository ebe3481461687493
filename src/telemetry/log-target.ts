import { write } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { errorCode } from "../text/errors.ts";

/** Takes some of the bytes and says how many. It may take any time, but never blocks the caller. */
export type LogTarget = (bytes: Uint8Array) => Promise<number>;

const FIRST_RETRY_MS = 1;
const LAST_RETRY_MS = 250;

const writeOnPool = promisify(write);

/** Blocks a pool thread instead of setting O_NONBLOCK, which every process sharing the descriptor would see. */
export function descriptorTarget(descriptor: number): LogTarget {
  return async (bytes) => {
    for (let pause = FIRST_RETRY_MS; ; pause = Math.min(pause * 2, LAST_RETRY_MS)) {
      try {
        return (await writeOnPool(descriptor, bytes)).bytesWritten;
      } catch (error) {
        // Whoever shares the descriptor may have made it non-blocking.
        if (errorCode(error) !== "EAGAIN") throw error;
      }
      await sleep(pause);
    }
  };
}
