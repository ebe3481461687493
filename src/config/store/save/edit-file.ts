import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AS_SERVICE } from "../../../runtime.ts";
import { describeError, errorCode } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import type { Edit } from "../../edit/edit.ts";
import { type Participant, runTransaction } from "../../transaction.ts";
import { readConfigBytes } from "../load.ts";
import { type EditChooser, type EditedFile, editBytes } from "../tasks/edit-bytes.ts";
import { runFileTask, type WarningLog } from "../tasks/file-tasks.ts";
import { hasOpenWriter } from "../watch/open-writers.ts";
import { type FileLock, lockFile } from "./lock-file.ts";
import { saveFile } from "./save-file.ts";
import { checkWritable, followLinks } from "./target.ts";

interface EditOptions {
  /** Sees the edited file before anything is prepared. It may adjust the configuration, or throw to refuse it. */
  check?(edited: EditedFile): EditedFile;
  /** The participants that prepare before the file is saved. */
  before?: Participant[];
  after?: Participant[];
  log?: WarningLog;
}

const MAX_ATTEMPTS = 10;
const RETRY_MS = 200;
const FIXES: Record<string, string> = {
  EACCES: AS_SERVICE
    ? " Give the file to the service again with: sudo sni-edge service --install"
    : " This user must be able to write to the file and to its directory.",
  EROFS: " Mount it writable, or edit it where it comes from.",
  ENOSPC: " Free some space and try again.",
};

/** A program that takes no lock, such as an editor, is writing the file or has just done so. */
class ConcurrentWrite extends Error {}

/** Saves the edit in one transaction with any other participants. If it throws, nothing has changed. */
export async function editFile(
  path: string,
  edit: Edit | EditChooser,
  options: EditOptions = {},
): Promise<EditedFile> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    try {
      return await attemptEdit(path, edit, options);
    } catch (error) {
      const code = errorCode(error);
      if (code)
        throw new UserError(
          `cannot save ${path}: ${describeError(error)}. Nothing was changed.${FIXES[code] ?? ""}`,
        );
      if (!(error instanceof ConcurrentWrite)) throw error;
    }
    await sleep(RETRY_MS);
  }
  throw new UserError(
    `another program is writing ${path}, so nothing was changed. Try again when it has finished.`,
  );
}

async function attemptEdit(
  path: string,
  edit: Edit | EditChooser,
  { check = (edited) => edited, before = [], after = [], log = { warning: console.error } }: EditOptions,
): Promise<EditedFile> {
  const makeEdit = async (bytes: Uint8Array | undefined): Promise<EditedFile> =>
    check(
      typeof edit === "function"
        ? editBytes(path, bytes, edit)
        : await runFileTask(log, "edit", bytes, path, edit),
    );
  const target = followLinks(path);
  checkWritable(target);
  if (!statSync(dirname(target), { throwIfNoEntry: false })) {
    // The edit is tried first, since one that is refused must leave no directory behind.
    await makeEdit(undefined);
    mkdirSync(dirname(target), { recursive: true });
  }

  const lock = await lockFile(target);
  try {
    const old = readConfigBytes(path);
    // The bytes may be the first half of a file. If their writer has finished by now, `saveFile` notices.
    if (await hasOpenWriter(target)) throw new ConcurrentWrite();
    const edited = await makeEdit(old);
    await runTransaction(edited.config, [...before, fileParticipant(path, lock, old, edited), ...after]);
    return edited;
  } finally {
    lock.release();
  }
}

/** The file prepares by being saved, since saving can fail. It rolls back by the opposite edit. */
function fileParticipant(
  path: string,
  lock: FileLock,
  old: Uint8Array | undefined,
  { bytes, newline, outcome }: EditedFile,
): Participant {
  return {
    async prepare() {
      // Another writer may have taken the lock for abandoned, or a link may have been pointed elsewhere.
      const isLocked = existsSync(lock.path) && followLinks(path) === followLinks(lock.target);
      const isSame = old && Buffer.compare(old, bytes) === 0;
      if (!isSame && !(isLocked && (await saveFile(lock, { old, bytes, newline }))))
        throw new ConcurrentWrite();
      // A later participant may wait for the router, whose own edit may be waiting for this lock.
      lock.release();
      return { commit() {}, rollBack: () => editFile(path, outcome.undo) };
    },
  };
}
