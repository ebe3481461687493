// The entry point of a worker thread.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { runLinuxLoop } from "./net/worker/linux-loop.ts";
import { endStartUp } from "./runtime.ts";

endStartUp();
runLinuxLoop(workerData, parentPort as MessagePort);
