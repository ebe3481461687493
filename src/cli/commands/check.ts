import { decodeText } from "../../config/decode.ts";
import { LINE_END } from "../../config/yaml/lines.ts";
import type { Config } from "../../model/config.ts";
import { formatProblem, isError, type Problem } from "../../model/problem.ts";
import type { EngineName } from "../../net/platform/platform.ts";
import { findServiceFile } from "../../service/unit/read-unit.ts";
import { findKeyProblems } from "../../site/key-problems.ts";
import { pluralize } from "../../text/pluralize.ts";
import { printable } from "../../text/printable.ts";
import { inspectConfig } from "../shared/inspect-config.ts";

const MAX_EXCERPT_LENGTH = 160;
const MAY_HOLD_SECRET = /pas+w|pwd|\bpass\b|secret|token|\bvia\b|:\/\/|@/i;

/** Warnings leave the exit status at 0. */
export async function checkCommand(options: { config?: string; engine?: EngineName }): Promise<void> {
  const { path, bytes, config, problems: fileProblems } = await inspectConfig(options.config, options.engine);
  const problems = [...fileProblems, ...(config ? checkKeys(config, path) : [])];
  const shownPath = options.config ?? path;
  const decoded = bytes && decodeText(bytes);
  const lines = decoded && "text" in decoded ? decoded.text.split(LINE_END) : [];
  for (const problem of problems)
    process.stderr.write(`${formatProblem(shownPath, problem)}\n${excerpt(lines, problem)}`);
  if (!config || problems.some(isError)) {
    process.exitCode = 1;
    return;
  }

  const warnings = problems.length > 0 ? `, ${pluralize(problems.length, "warning")}` : "";
  console.log(`${printable(shownPath)} is valid: ${describeContents(config)}${warnings}`);
}

/** The service ignores `user:`, so its keys need not belong to that user. */
function checkKeys(config: Config, path: string): Problem[] {
  return findKeyProblems(findServiceFile(path) ? { ...config, user: undefined } : config);
}

function describeContents({ listeners, routes, sites, routers }: Config): string {
  const counts = [pluralize(listeners.length, "listener"), pluralize(routes.length, "route")];
  if (sites.length > 0) counts.push(pluralize(sites.length, "site"));
  if (routers.length > 0) counts.push(pluralize(routers.length, "joined router"));
  return counts.join(", ");
}

/** Quotes the problem's line with a caret, unless it is too long, or it or the line above may hold a secret. */
function excerpt(lines: readonly string[], { line = 0, column = 1 }: Problem): string {
  const text = lines[line - 1]?.replaceAll("\t", " ");
  if (!text?.trim() || text.length > MAX_EXCERPT_LENGTH) return "";
  if (MAY_HOLD_SECRET.test(text) || MAY_HOLD_SECRET.test(lines[line - 2] ?? "")) return "";
  const indent = " ".repeat(printable(text.slice(0, column - 1)).length);
  return `  ${line} | ${printable(text)}\n  ${" ".repeat(String(line).length)} | ${indent}^\n`;
}
