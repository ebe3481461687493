// The work on the file whose time grows with its size. A large file gets a thread, so that the router stays responsive.
import pLimit from "p-limit";
import { EDIT_WORKER_ENTRY, VERSION } from "../../../runtime.ts";
import { describeError } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import type { Edit, Subject } from "../../edit/edit.ts";
import { parseConfigBytes } from "../../parse.ts";

/** Below this size, an edit takes about as long as starting a thread. */
const LARGE_FILE_BYTES = 8 * 1024;

/** Parsing a large file takes hundreds of megabytes, so only one thread runs at a time. */
const oneAtATime = pLimit(1);

/** Arguments and results are plain data. The editor is imported on demand, since a reload does not need it. */
const TASKS = {
  parse: async (bytes: Uint8Array, path: string) => parseConfigBytes(bytes, path),
  fields: async (bytes: Uint8Array | undefined, path: string, subject: Subject) => {
    const { fieldsOf, takeSnapshot } = await import("../../edit/snapshot.ts");
    return fieldsOf(takeSnapshot(path, bytes), subject);
  },
  edit: async (bytes: Uint8Array | undefined, path: string, edit: Edit) =>
    (await import("./edit-bytes.ts")).editBytes(path, bytes, () => edit),
};

type TaskName = keyof typeof TASKS;
type TaskArguments<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>;
type TaskResult<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
/** A UserError loses its class between threads, so only its message is sent. */
type TaskReply<Name extends TaskName> = { result: TaskResult<Name> } | { refusal: string };

export interface FileTask<Name extends TaskName = TaskName> {
  name: Name;
  args: TaskArguments<Name>;
}

export interface WarningLog {
  warning(message: string): void;
}

/** Runs a task, on a thread of its own if the file is large. */
export async function runFileTask<Name extends TaskName>(
  log: WarningLog,
  name: Name,
  ...args: TaskArguments<Name>
): Promise<TaskResult<Name>> {
  const task = { name, args };
  const isLarge = (args[0]?.length ?? 0) > LARGE_FILE_BYTES;
  // A thread can fail because descriptors have run out, for instance. A pause is better than a failed reload.
  const fallBack = (error: unknown): Promise<TaskReply<Name>> => {
    log.warning(
      `the thread for large files failed (${describeError(error)}), so the main thread does its work`,
    );
    return performFileTask(task);
  };
  const reply = await (isLarge ? oneAtATime(() => runOnThread(task)).catch(fallBack) : performFileTask(task));
  if ("refusal" in reply) throw new UserError(reply.refusal);
  return reply.result;
}

export async function performFileTask<Name extends TaskName>(task: FileTask<Name>): Promise<TaskReply<Name>> {
  const tasks: { [Each in TaskName]: (...args: TaskArguments<Each>) => Promise<TaskResult<Each>> } = TASKS;
  try {
    return { result: await tasks[task.name](...task.args) };
  } catch (error) {
    if (error instanceof UserError) return { refusal: error.message };
    throw error;
  }
}

/** Starts a thread for the one task, so that its end frees the parser's memory. */
async function runOnThread<Name extends TaskName>(task: FileTask<Name>): Promise<TaskReply<Name>> {
  const { Worker } = await import("node:worker_threads");
  return new Promise((resolve, reject) => {
    new Worker(EDIT_WORKER_ENTRY, { workerData: { version: VERSION, task } })
      .on("message", resolve)
      .on("error", reject)
      .on("exit", () => reject(new Error("it ended without an answer")));
  });
}
