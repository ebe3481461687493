import { existsSync, mkdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../../../model/config.ts";
import { AS_SERVICE, SERVICE_DIRECTORY } from "../../../runtime.ts";
import { describeError, errorCode } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import { encodeText } from "../../decode.ts";
import type { Edit, EditOutcome } from "../../edit/edit.ts";
import { revise } from "../../edit/revise.ts";
import { type Snapshot, takeSnapshot } from "../../edit/snapshot.ts";
import { readBytes } from "../load.ts";
import { hasOpenWriter } from "../open-writers.ts";
import { checkWritable, followLinks, isMountPoint } from "../target.ts";
import { claim } from "./lock-file.ts";
import { save } from "./save-file.ts";

/** Makes `config` live. It calls `save`, which gives the new bytes, once nothing else can fail. */
export type Apply = (config: Config, save: () => Promise<Uint8Array>) => Promise<void>;

/** Chooses the edit once the file is locked. It may be asked again. */
export type Plan = (file: Snapshot) => Edit;

const ATTEMPTS = 10;
const RETRY_MS = 200;
const FIXES = new Map([
  [
    "EACCES",
    AS_SERVICE
      ? " Give the file to the service again with: sudo sni-edge service --install"
      : " This user must be able to write to the file and to its directory.",
  ],
  ["EROFS", " Mount it writable, or edit it where it comes from."],
  ["ENOSPC", " Free some space and try again."],
]);

/** A program that takes no lock, such as an editor, is writing the file or has just done so. */
class Interference extends Error {}

/** Throws a UserError, having changed nothing, if the edit cannot be made. Without `apply`, it only saves. */
export async function editFile(
  path: string,
  edit: Edit | Plan,
  apply: Apply = onlySave,
): Promise<EditOutcome> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    try {
      return await editOnce(path, typeof edit === "function" ? edit : () => edit, apply);
    } catch (error) {
      const code = errorCode(error);
      if (code)
        throw new UserError(
          `cannot save ${path}: ${describeError(error)}. Nothing was changed.${FIXES.get(code) ?? ""}`,
        );
      if (!(error instanceof Interference)) throw error;
    }
    await sleep(RETRY_MS);
  }
  throw new UserError(
    `another program is writing ${path}, so nothing was changed. Try again when it has finished.`,
  );
}

async function editOnce(path: string, plan: Plan, apply: Apply): Promise<EditOutcome> {
  const revised = (bytes: Uint8Array | undefined): ReturnType<typeof revise> => {
    const before = takeSnapshot(path, bytes);
    return revise(path, before, plan(before));
  };
  const target = followLinks(path);
  checkWritable(target);
  if (!statSync(dirname(target), { throwIfNoEntry: false })) {
    // An edit that will be refused must leave no directory behind.
    revised(undefined);
    mkdirSync(dirname(target), { recursive: true });
  }

  const { scratch, inPlace } = await lock(target);
  try {
    const old = readBytes(path);
    // What was read may be the first half of a file. If its writer has finished by now, `save` notices.
    if (await hasOpenWriter(target)) throw new Interference();
    const { file, bytes, outcome } = revised(old);
    const filler = encodeText({ text: "\n", encoding: file.encoding, bom: false });
    await apply(file.config, async () => {
      if (old && Buffer.compare(old, bytes) === 0) return bytes;
      // The lock may have been taken for abandoned, or a link pointed elsewhere.
      const isOurs =
        statSync(scratch, { throwIfNoEntry: false }) && followLinks(path) === followLinks(target);
      if (isOurs && save({ target, old, bytes, filler, scratch: inPlace ? undefined : scratch }))
        return bytes;
      throw new Interference();
    });
    return outcome;
  } finally {
    rmSync(scratch, { force: true });
  }
}

/** A mounted file's directory is often read-only, and the service is given its file but not the directory. */
async function lock(target: string): Promise<{ scratch: string; inPlace: boolean }> {
  const isMounted = isMountPoint(target);
  try {
    return { scratch: await claim(dirname(target), basename(target)), inPlace: isMounted };
  } catch (error) {
    const isClosed = errorCode(error) === "EACCES" || errorCode(error) === "EROFS";
    if (!isMounted && !(AS_SERVICE && isClosed && existsSync(target))) throw error;
    return {
      scratch: await claim(AS_SERVICE ? SERVICE_DIRECTORY : tmpdir(), basename(target)),
      inPlace: true,
    };
  }
}

async function onlySave(_config: Config, write: () => Promise<Uint8Array>): Promise<void> {
  await write();
}
