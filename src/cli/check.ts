import { decodeText } from "../config/decode.ts";
import { LINE_END } from "../config/yaml/lines.ts";
import { formatProblem, type Problem } from "../model/problem.ts";
import type { EngineName } from "../net/platform/platform.ts";
import { count } from "../text/count.ts";
import { printable } from "../text/printable.ts";
import { inspectConfig } from "./inspect-config.ts";

const MAX_EXCERPT_LENGTH = 160;
const MAY_HOLD_SECRET = /pas+w|pwd|\bpass\b|secret|token|\bvia\b|:\/\/|@/i;

/** Prints every problem of the file, and a summary if it is valid. Returns the exit status, which warnings leave at 0. */
export async function check(options: { config?: string; engine?: EngineName }): Promise<number> {
  const {
    path,
    bytes = new Uint8Array(),
    config,
    problems,
  } = await inspectConfig(options.config, options.engine);
  const shown = options.config ?? path;
  const decoded = decodeText(bytes);
  const lines = "text" in decoded ? decoded.text.split(LINE_END) : [];
  for (const problem of problems)
    process.stderr.write(`${formatProblem(shown, problem)}\n${excerpt(lines, problem)}`);
  if (!config) return 1;

  const warnings = problems.length > 0 ? `, ${count(problems.length, "warning")}` : "";
  console.log(
    `${printable(shown)} is valid: ${count(config.listeners.length, "listener")}, ${count(config.routes.length, "route")}${warnings}`,
  );
  return 0;
}

/** The line with a caret under it, unless it is long or it, or the key that it continues, may hold a secret. */
function excerpt(lines: readonly string[], { line = 0, column = 1 }: Problem): string {
  const text = lines[line - 1]?.replaceAll("\t", " ");
  if (!text?.trim() || text.length > MAX_EXCERPT_LENGTH) return "";
  if (MAY_HOLD_SECRET.test(text) || MAY_HOLD_SECRET.test(lines[line - 2] ?? "")) return "";
  const indent = " ".repeat(printable(text.slice(0, column - 1)).length);
  return `  ${line} | ${printable(text)}\n  ${" ".repeat(String(line).length)} | ${indent}^\n`;
}
