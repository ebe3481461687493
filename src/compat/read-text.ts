import { decodeText } from "../config/decode.ts";
import { readConfigFile } from "../config/load.ts";
import type { Problem } from "../config/problem.ts";

/** A file's text with LF line ends, however it was saved. */
export function readText(path: string): string | Problem {
  const file = readConfigFile(path);
  if ("problem" in file) {
    const { problem, missing } = file;
    // The usual advice for these is about our own file.
    return missing || problem.fix?.includes("YAML") ? { ...problem, fix: "Check the path." } : problem;
  }
  const decoded = decodeText(file.bytes);
  return "problem" in decoded ? decoded.problem : decoded.text.replace(/\r\n?/g, "\n");
}
