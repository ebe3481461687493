import { dirname, resolve } from "node:path";
import type { Config } from "../model/config.ts";
import { type Finding, isError, type Problem } from "../model/problem.ts";
import { isRecord } from "../util/is-record.ts";
import { buildConfig } from "./build/config.ts";
import { Scope } from "./build/scope.ts";
import { decodeText } from "./decode.ts";
import { validateKeys } from "./validate/validate.ts";
import { readDocument } from "./yaml/document.ts";
import { liftPlainRoutes, MARK } from "./yaml/plain-routes.ts";
import { NOT_UTF8, Tree } from "./yaml/tree.ts";

export interface ParseResult {
  /** Absent if, and only if, one of the problems is an error. */
  config?: Config;
  /** In file order. */
  problems: Problem[];
}

export interface ParseOptions {
  /** What relative paths are resolved against; the working directory if absent. */
  directory?: string;
  /** The text came from an unknown code page, so only its comments may be other than ASCII. */
  legacyEncoding?: boolean;
}

const MAX_PROBLEMS = 1000;
const LARGE_TEXT = 16 * 1024;
const ADD_ROUTES = "Add routes: with a list of routes, or write routes: [] for none.";

export function parseConfig(text: string, options: ParseOptions = {}): ParseResult {
  return (text.length > LARGE_TEXT && parsePlainly(text, options)) || parseWithTree(text, options).result;
}

/** As `parseWithTree`, but faster. Undefined unless all is well, since it cannot place a problem. */
export function parsePlainly(
  text: string,
  { directory = ".", legacyEncoding = false }: ParseOptions,
): ParseResult | undefined {
  // `*.name` could be an alias of the first, and a lone carriage return shifts the lines.
  if (text.includes("&.") || text.includes(MARK) || /\r(?!\n)/.test(text)) return undefined;
  const { rest, runs } = liftPlainRoutes(text);
  const { document, positionOf } = readDocument(rest);
  const tree = document && new Tree(document.contents, positionOf, legacyEncoding);
  if (!tree || tree.problems.length > 0 || !isRecord(tree.data) || !Array.isArray(tree.data.routes))
    return undefined;

  let found = 0;
  const routes = tree.data.routes.flatMap((keys, index): { keys: unknown; line: number }[] =>
    keys === `${MARK}${found}`
      ? (runs[found++] ?? [])
      : [{ keys, line: tree.positionOf(["routes", index]).line }],
  );
  if (found < runs.length) return undefined;
  const findings: Finding[] = [];
  const keys = validateKeys({ ...tree.data, routes: routes.map((route) => route.keys) }, findings);
  const config = buildConfig(keys, (index) => routes[index]?.line ?? 0, new Scope(findings, directory));
  return findings.length === 0 ? { config, problems: [] } : undefined;
}

/** Also gives the document, if it is readable YAML. */
export function parseWithTree(
  text: string,
  { directory = ".", legacyEncoding = false }: ParseOptions,
): { result: ParseResult; tree?: Tree } {
  const { document, problems, positionOf } = readDocument(text);
  if (!document) return { result: { problems: limit(problems, (problem) => problem) } };
  const tree = new Tree(document.contents, positionOf, legacyEncoding);
  if (tree.oversized) return { result: { problems: limit(tree.problems, (problem) => problem) } };
  return { result: interpret(tree, directory), tree };
}

function interpret(tree: Tree, directory: string): ParseResult {
  const { data } = tree;
  if (!isRecord(data)) {
    const message = data === null ? "the file is empty" : "the file does not start with a key";
    return { problems: [{ severity: "error", message, fix: ADD_ROUTES, ...tree.positionOf([]) }] };
  }

  const findings: Finding[] = [];
  const keys = validateKeys(data, findings);
  const scope = new Scope(findings, directory);
  // An unknown key at the top is most likely routes, misspelled.
  if (!("routes" in data) && !findings.some(({ atKey, path }) => atKey && path.length === 1))
    scope.error("the file has no routes key", ADD_ROUTES);
  const config = buildConfig(keys, (index) => tree.positionOf(["routes", index]).line, scope);

  // The other keys of an unknown version cannot be judged.
  const version = findings.filter(({ path }) => path[0] === "version");
  const found = version.length > 0 ? version : [...tree.problems, ...findings];
  const located = limit<Problem | Finding>(found, (item) => {
    if (!("path" in item)) return item;
    const { path, atKey, isLoop, ...problem } = item;
    return { ...problem, ...tree.positionOf(path, atKey) };
  });
  // A value in an unknown code page has no other fault worth telling.
  const garbled = new Set(located.filter(({ message }) => message === NOT_UTF8).map(({ line }) => line));
  const errors = located.filter(({ line, message }) => message === NOT_UTF8 || !garbled.has(line));
  return found.some(isError) ? { problems: errors } : { config, problems: located };
}

/** No routes, and the implicit https listener. */
export function emptyConfig(): Config {
  return buildConfig({}, () => 0, new Scope([], "."));
}

/** Errors are kept before warnings. */
function limit<T extends Pick<Problem, "severity">>(
  found: readonly T[],
  locate: (item: T) => Problem,
): Problem[] {
  const ranked = found.toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
  const problems = ranked.slice(0, MAX_PROBLEMS).map(locate);
  problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
  const next = ranked[MAX_PROBLEMS];
  if (next)
    problems.push({
      severity: next.severity,
      message: `${found.length - MAX_PROBLEMS} more not shown`,
      fix: "Fix those above and check again.",
    });
  return problems;
}

export function parseConfigBytes(bytes: Uint8Array, path: string): ParseResult {
  const decoded = decodeText(bytes);
  if ("problem" in decoded) return { problems: [decoded.problem] };
  return parseConfig(decoded.text, {
    directory: dirname(resolve(path)),
    legacyEncoding: decoded.encoding === "latin1",
  });
}
