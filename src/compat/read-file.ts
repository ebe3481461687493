import { decodeText } from "../config/decode.ts";
import { readConfigFile } from "../config/store/load.ts";
import type { Problem } from "../model/problem.ts";

/** Replaces each non-ASCII byte of a file that is not Unicode. */
export const REPLACEMENT_CHARACTER = "\ufffd";

/** Reads another tool's file as text, with the LF line ends that the parsers expect. */
export function readImportFile(path: string, file = readConfigFile(path)): string | Problem {
  if ("problem" in file) {
    const { problem, missing, isDirectory } = file;
    // The usual advice for a missing file or a directory assumes our own YAML file.
    return missing || isDirectory ? { ...problem, fix: "Check the path." } : problem;
  }
  const decoded = decodeText(file.bytes);
  if ("problem" in decoded) return decoded.problem;
  const text = decoded.text.replace(/\r\n?/g, "\n");
  return decoded.encoding === "latin1" ? text.replace(/[\x80-\xff]/g, REPLACEMENT_CHARACTER) : text;
}
