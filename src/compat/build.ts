import { buildConfig } from "../config/build/config.ts";
import { Scope } from "../config/build/scope.ts";
import type { ParseResult } from "../config/parse.ts";
import { validateKeys } from "../config/validate/validate.ts";
import { NOT_UTF8 } from "../config/yaml/tree.ts";
import { type Finding, isError, type Problem } from "../model/problem.ts";
import { problemAt } from "./import-report.ts";
import type { ImportedConfig, ImportedValue, Keys } from "./imported-config.ts";
import { REPLACEMENT_CHARACTER } from "./read-file.ts";

/** Validates and builds the configuration like a YAML file. Problems refer to the other tool's lines. */
export function buildImportedConfig(
  imported: ImportedConfig,
  { allowNoListeners = false } = {},
): ParseResult {
  if (imported.problems.some(isError))
    return { problems: sortUniqueProblems(imported.problems.filter(isError)) };
  const hasListeners = Object.keys(imported.listeners).length > 0;
  if (!hasListeners) {
    const problem = { message: "there are no listeners", fix: "Add one." };
    if (!allowNoListeners) return { problems: [{ severity: "error", ...problem }] };
    imported.warn({}, problem.message, problem.fix);
  }
  const findings: Finding[] = [];
  const file = { ...imported.file, listeners: hasListeners ? imported.listeners : undefined };
  const data = stringifyScalars(file, new Scope(findings, ".")) as Keys;
  const config = buildConfig(validateKeys(data, findings), () => 0, new Scope(findings, "."));
  if (blockLoops(imported, findings)) return buildImportedConfig(imported, { allowNoListeners });
  // A file without listeners gets a default one, which the other tool would not open.
  if (!hasListeners) Object.assign(config, { listeners: [], implicitListeners: false });
  // The validator's warnings are dropped, because they name keys that the user never wrote.
  const errors = findings
    .filter(isError)
    .map(({ path, message, fix }) => problemAt("error", imported.originOf(path), message, fix));
  if (errors.length > 0) return { problems: sortUniqueProblems(errors) };
  for (const [index, route] of config.routes.entries())
    route.line = imported.originOf(["routes", index]).line;
  return { config, problems: sortUniqueProblems(imported.problems) };
}

/** Converts scalars to the strings that the schema expects, and reports those with undecodable bytes. */
function stringifyScalars(value: ImportedValue, scope: Scope): ImportedValue {
  if (Array.isArray(value)) return value.map((item, index) => stringifyScalars(item, scope.at(index)));
  if (typeof value === "object") {
    const keys: Keys = {};
    for (const [key, item] of Object.entries(value))
      if (item !== undefined) keys[key] = stringifyScalars(item, scope.at(key));
    return keys;
  }
  if (String(value).includes(REPLACEMENT_CHARACTER)) scope.error(NOT_UTF8, "Save the file as UTF-8.");
  return String(value);
}

/** Sorts problems by line and drops repeats, which arise when one line yields several routes. */
export function sortUniqueProblems(problems: readonly Problem[]): Problem[] {
  const unique = new Map(problems.map((problem) => [`${problem.line} ${problem.message}`, problem]));
  return [...unique.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}

/**
 * Blocks the routes, and drops a DNS upstream, that lead back to the router: the other tools start with
 * such loops, but our validator rejects them. Returns true if it changed anything, so validation must rerun.
 */
function blockLoops(imported: ImportedConfig, findings: readonly Finding[]): boolean {
  const loops = new Map<number, string>();
  for (const { path, message, isLoop } of findings)
    if (path[0] === "routes" && isLoop) loops.set(Number(path[1]), message);

  // Going backwards keeps the remaining indexes valid.
  for (const [index, message] of [...loops].sort(([a], [b]) => b - a)) {
    const route = imported.routes[index] ?? {};
    const { name, host, regex, default: fallback, listeners } = route;
    if (Array.isArray(listeners) && listeners.length > 1) {
      // A backend without a port may loop on only one listener. The next validation shows which.
      const parts = listeners.map((listener) => ({ ...route, name: undefined, listeners: [listener] }));
      imported.replaceRoute(index, parts);
    } else {
      imported.warn(imported.originOf(["routes", index]), `${message}, so its clients are refused`);
      imported.replaceRoute(index, [{ name, host, regex, default: fallback, listeners, action: "block" }]);
    }
  }
  if (loops.size > 0) return true;

  const dnsLoop = findings.find(({ path, isLoop }) => path[0] === "dns" && isLoop);
  if (!dnsLoop) return false;
  const { path, message } = dnsLoop;
  imported.warn(imported.originOf(path), `${message}, so queries that are not redirected are refused`);
  (imported.settings.dns as Keys).upstream = undefined;
  return true;
}
