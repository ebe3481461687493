import { decodeText } from "../config/decode.ts";
import { readConfigFile } from "../config/store/load.ts";
import type { Problem } from "../model/problem.ts";

/** Stands for each byte beyond ASCII in a file that is not Unicode. */
export const UNKNOWN_LETTER = "\ufffd";

/** A file's text with LF line ends, however it was saved. */
export function readText(path: string, file = readConfigFile(path)): string | Problem {
  if ("problem" in file) {
    const { problem, missing } = file;
    // The usual advice for these is about our own file.
    return missing || problem.fix?.includes("YAML") ? { ...problem, fix: "Check the path." } : problem;
  }
  const decoded = decodeText(file.bytes);
  if ("problem" in decoded) return decoded.problem;
  const text = decoded.text.replace(/\r\n?/g, "\n");
  return decoded.encoding === "latin1" ? text.replace(/[\x80-\xff]/g, UNKNOWN_LETTER) : text;
}
