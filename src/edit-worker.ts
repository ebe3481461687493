// The entry point of the thread that parses or edits a large configuration file. It runs one task, and ends.
import { parentPort, workerData } from "node:worker_threads";
import { type FileTask, performFileTask } from "./config/store/tasks/file-tasks.ts";
import { endStartUp, VERSION } from "./runtime.ts";

const { version, task }: { version: string; task: FileTask } = workerData;
endStartUp();
// Outside the compiled binary this code is read from disk, where another release may have replaced the router's.
if (version !== VERSION) throw new Error(`sni-edge ${VERSION} has replaced ${version} on disk`);
parentPort?.postMessage(await performFileTask(task));
