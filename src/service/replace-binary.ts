import { readFileSync, renameSync, rmSync } from "node:fs";
import { describeError, errorCode } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { keepOld, replaceFile } from "./install/replace-file.ts";
import type { InstalledService } from "./installed.ts";
import { Machine } from "./host/filesystem.ts";
import { isHidden } from "./unit/sandbox.ts";

/** Whether the service could run the binary from where it is. */
export function canRun(binary: string, { sandbox, user, groups }: InstalledService): boolean {
  const machine = new Machine("/", user, groups);
  return !isHidden(binary, machine, sandbox) && machine.may("run", binary);
}

/** Copies `binary` over `path` for `use`, and puts the old one back if that throws. */
export async function withBinaryAt<T>(path: string, binary: string, use: () => Promise<T>): Promise<T> {
  let old: string | undefined;
  try {
    const bytes = readFileSync(binary);
    old = path + keepOld(path);
    process.umask(0o022);
    replaceFile(path, bytes, 0o755);
    return await use();
  } catch (error) {
    if (old) renameSync(old, path);
    if (errorCode(error) === undefined) throw error;
    throw new UserError(`cannot copy ${binary} to ${path}: ${describeError(error)}`);
  } finally {
    if (old) rmSync(old, { force: true });
  }
}
