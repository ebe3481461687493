// The entry point of a worker thread.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { runLoop } from "./net/worker/linux-loop.ts";
import { endStartUp } from "./runtime.ts";

endStartUp();
runLoop(workerData, parentPort as MessagePort);
