import { dirname, resolve } from "node:path";
import type { Config } from "../model/config.ts";
import { cutToShown, type Finding, isError, type Problem } from "../model/problem.ts";
import { isRecord } from "../util/is-record.ts";
import { buildConfig } from "./build/config.ts";
import { Scope } from "./build/scope.ts";
import { decodeText } from "./decode.ts";
import { validateKeys } from "./validate/validate.ts";
import { type ReadYamlOptions, readYaml } from "./yaml/read-yaml.ts";
import { NOT_UTF8, type YamlTree } from "./yaml/tree.ts";

export interface ParseResult {
  /** Undefined if, and only if, one of the problems is an error. */
  config?: Config;
  /** The problems are in file order. */
  problems: Problem[];
}

export interface ParseOptions extends ReadYamlOptions {
  /** Relative paths are resolved against this directory, or else against the working directory. */
  directory?: string;
}

const ADD_ROUTES = "Add routes: with a list of routes, or write routes: [] for none.";

export function parseConfigBytes(bytes: Uint8Array, path: string): ParseResult {
  const decoded = decodeText(bytes);
  if ("problem" in decoded) return { problems: [decoded.problem] };
  return parseConfig(decoded.text, { directory: dirname(resolve(path)), encoding: decoded.encoding });
}

export function parseConfig(text: string, options: ParseOptions = {}): ParseResult {
  return parseWithTree(text, options).result;
}

/** Also returns the YAML tree, which edits need, unless the text has a syntax error or is past a limit. */
export function parseWithTree(text: string, options: ParseOptions): { result: ParseResult; tree?: YamlTree } {
  const tree = readYaml(text, options);
  if (Array.isArray(tree)) return { result: { problems: listProblems(tree, (problem) => problem) } };
  return { result: buildFromTree(tree, options.directory ?? "."), tree };
}

/** Returns a configuration with no routes, and the implicit https listener. */
export function emptyConfig(): Config {
  return buildConfig({}, () => 0, new Scope([], "."));
}

function buildFromTree(tree: YamlTree, directory: string): ParseResult {
  const { data } = tree;
  if (!isRecord(data)) {
    const message = data === null ? "the file is empty" : "the file does not start with a key";
    return { problems: [{ severity: "error", message, fix: ADD_ROUTES, ...tree.positionOf([]) }] };
  }

  const findings: Finding[] = [];
  const keys = validateKeys(data, findings);
  const scope = new Scope(findings, directory);
  const isOnlySite = keys.listeners?.size === 0 && keys.routers !== undefined;
  // An unknown top-level key is most likely a misspelling of routes, and has been reported already.
  if (!("routes" in data || isOnlySite) && !findings.some(({ atKey, path }) => atKey && path.length === 1))
    scope.error("the file has no routes key", ADD_ROUTES);
  const listLine = tree.positionOf(["routes"]).line;
  const config = buildConfig(keys, (index) => tree.routeLines[index] ?? listLine, scope);

  // If the version is unknown, the other keys cannot be judged.
  const aboutVersion = findings.filter(({ path }) => path[0] === "version");
  const reported = aboutVersion.length > 0 ? aboutVersion : [...tree.problems, ...findings];
  const problems = listProblems<Problem | Finding>(reported, (item) => {
    if (!("path" in item)) return item;
    const { path, atKey, isLoop, count, ...problem } = item;
    return { ...problem, ...tree.positionOf(path, atKey) };
  });
  if (!reported.some(isError)) return { config, problems };
  // Any other problem on a line whose letters are a guess probably follows from that.
  const garbled = new Set(problems.filter(({ message }) => message === NOT_UTF8).map(({ line }) => line));
  return { problems: problems.filter(({ line, message }) => message === NOT_UTF8 || !garbled.has(line)) };
}

/** Locates up to MAX_PROBLEMS items, preferring errors, and sorts them. One more problem then counts the rest. */
function listProblems<T extends Pick<Finding, "severity" | "count">>(
  items: readonly T[],
  locate: (item: T) => Problem,
): Problem[] {
  const shown = [...items];
  const rest = cutToShown(shown);
  const problems = shown.map(locate);
  problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
  if (rest)
    problems.push({
      severity: rest.severity,
      message: `${rest.count} more not shown`,
      fix: "Fix those above and check again.",
    });
  return problems;
}
