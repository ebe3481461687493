import { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import { EDIT_WORKER_ENTRY, VERSION } from "../../../runtime.ts";

/** Parsing a large file takes hundreds of megabytes, so only one thread runs at a time. */
const oneAtATime = pLimit(1);

/** Runs a task on a new thread, whose end frees the parser's memory. Resolves to undefined if it sends no reply. */
export function askEditThread<Reply>(task: object): Promise<Reply | undefined> {
  return oneAtATime(() => {
    const { promise, resolve, reject } = Promise.withResolvers<Reply | undefined>();
    new Worker(EDIT_WORKER_ENTRY, { workerData: { version: VERSION, task } })
      .on("message", resolve)
      .on("error", reject)
      .on("exit", () => resolve(undefined));
    return promise;
  });
}
