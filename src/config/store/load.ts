import { closeSync, constants, fstatSync, openSync, readFileSync } from "node:fs";
import { type Problem, problemsError } from "../../model/problem.ts";
import { errorCode } from "../../text/errors.ts";
import { MAX_FILE_MB } from "../limits.ts";
import { type ParseResult, parseConfigBytes } from "../parse.ts";

export type ReadResult =
  { bytes: Uint8Array } | { problem: Problem; missing: boolean; isDirectory?: boolean };

export function readConfigFile(path: string): ReadResult {
  let descriptor: number | undefined;
  try {
    // Without O_NONBLOCK, opening a FIFO waits for a writer.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(descriptor);
    if (stats.isDirectory()) {
      const fix = "Name the YAML file. Docker makes a directory when the file to mount does not exist.";
      return { ...failure("this is a directory, not a file", fix), isDirectory: true };
    }
    if (!stats.isFile())
      return failure(
        "this is a pipe or a device, not a regular file",
        "Save the configuration to a file and name that.",
      );
    if (stats.size > MAX_FILE_MB * 2 ** 20)
      return failure(
        `the file is over the limit of ${MAX_FILE_MB} MB`,
        "Check that it is the right file, or cover names with wildcards.",
      );
    return { bytes: readFileSync(descriptor) };
  } catch (error) {
    const code = errorCode(error);
    if (code === "ENOENT" || code === "ENOTDIR")
      return failure("the file does not exist", "Create it, or name another with -c FILE.", true);
    if (code === "EACCES")
      return failure(
        "permission to read the file was denied",
        "Try again with sudo, or let this user read it and enter its directory.",
      );
    if (code === "ELOOP") return failure("the symbolic link leads back to itself", "Point it at the file.");
    return failure(`the file cannot be read (${code})`, "Check that the path names a regular file.");
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function loadConfig(path: string): ParseResult {
  const file = readConfigFile(path);
  return "problem" in file ? { problems: [file.problem] } : parseConfigBytes(file.bytes, path);
}

function failure(message: string, fix: string, missing = false): ReadResult {
  return { problem: { severity: "error", message, fix }, missing };
}

/** Returns undefined if the file is missing, and throws a UserError for any other problem. */
export function readConfigBytes(path: string): Uint8Array | undefined {
  const file = readConfigFile(path);
  if ("bytes" in file) return file.bytes;
  if (file.missing) return undefined;
  throw problemsError(path, [file.problem]);
}
