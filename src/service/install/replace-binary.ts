import { readFileSync, renameSync, rmSync } from "node:fs";
import { describeError, errorCode } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { ServiceFiles } from "../host/filesystem.ts";
import type { InstalledService } from "../unit/read-unit.ts";
import { sandboxHides } from "../unit/sandbox.ts";
import { backUp, replaceFile } from "./replace-file.ts";

export function canServiceRun(binary: string, { sandbox, user, groups }: InstalledService): boolean {
  const files = new ServiceFiles("/", user, groups);
  return !sandboxHides(binary, files, sandbox) && files.may("x", binary);
}

/** Copies `binary` over `path` and runs `action`. Restores the old file if that throws. */
export async function withReplacedBinary<T>(
  path: string,
  binary: string,
  action: () => Promise<T>,
): Promise<T> {
  let backup: string | undefined;
  try {
    const bytes = readFileSync(binary);
    backup = path + backUp(path);
    process.umask(0o022);
    replaceFile(path, bytes, 0o755);
    return await action();
  } catch (error) {
    if (backup) renameSync(backup, path);
    if (errorCode(error) === undefined) throw error;
    throw new UserError(`cannot copy ${binary} to ${path}: ${describeError(error)}`);
  } finally {
    if (backup) rmSync(backup, { force: true });
  }
}
