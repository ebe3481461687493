// The work on the file whose time grows with its size. A large file gets a thread, so that the router stays responsive.
import { UserError } from "../../../text/user-error.ts";
import type { Edit, Subject } from "../../edit/edit.ts";
import { parseConfigBytes } from "../../parse.ts";

/** Below this size, an edit takes about as long as starting a thread. */
const LARGE_FILE_BYTES = 8 * 1024;

/** Arguments and results are plain data. The editor is imported on demand, since a reload does not need it. */
const TASKS = {
  parse: async (bytes: Uint8Array, path: string) => parseConfigBytes(bytes, path),
  fields: async (bytes: Uint8Array | undefined, path: string, subject: Subject) =>
    (await import("./read-fields.ts")).readFields(path, subject, bytes),
  revise: async (bytes: Uint8Array | undefined, path: string, edit: Edit) =>
    (await import("./revise-file.ts")).reviseFile(path, bytes, () => edit),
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

/** Runs a task, on a thread of its own if the file is large. Throws the task's UserError. */
export async function runFileTask<Name extends TaskName>(
  name: Name,
  ...args: TaskArguments<Name>
): Promise<TaskResult<Name>> {
  const task = { name, args };
  const isLarge = (args[0]?.length ?? 0) > LARGE_FILE_BYTES;
  const reply = (isLarge ? await tryOnThread(task) : undefined) ?? (await performFileTask(task));
  if ("refusal" in reply) throw new UserError(reply.refusal);
  return reply.result;
}

/** Runs a task on the calling thread. */
export async function performFileTask<Name extends TaskName>(task: FileTask<Name>): Promise<TaskReply<Name>> {
  const tasks: { [Each in TaskName]: (...args: TaskArguments<Each>) => Promise<TaskResult<Each>> } = TASKS;
  try {
    return { result: await tasks[task.name](...task.args) };
  } catch (error) {
    if (error instanceof UserError) return { refusal: error.message };
    throw error;
  }
}

/** Resolves to undefined if the thread fails, as when descriptors have run out. A pause beats a failed reload. */
function tryOnThread<Name extends TaskName>(task: FileTask<Name>): Promise<TaskReply<Name> | undefined> {
  return import("./edit-thread.ts")
    .then(({ askEditThread }) => askEditThread<TaskReply<Name>>(task))
    .catch(() => undefined);
}
