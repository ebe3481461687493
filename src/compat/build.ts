import { buildConfig } from "../config/build/config.ts";
import { Scope } from "../config/build/scope.ts";
import type { ParseResult } from "../config/parse.ts";
import { validate } from "../config/validate/validate.ts";
import { NOT_UTF8 } from "../config/yaml/tree.ts";
import { type Finding, isError, type Problem } from "../model/problem.ts";
import { count } from "../text/count.ts";
import { type Draft, type Keys, problemAt, type Value } from "./draft.ts";
import { refuseLoops } from "./block-loops.ts";
import { UNKNOWN_LETTER } from "./read-text.ts";

/**
 * Puts a draft through the checks of an ordinary file. Problems point into the original.
 * With `mayIdle` it may have no listeners, which a file cannot say.
 */
export function buildDraft(draft: Draft, mayIdle = false): ParseResult {
  if (draft.problems.some(isError)) return { problems: tidy(draft.problems.filter(isError)) };
  const findings: Finding[] = [];
  const isIdle = Object.keys(draft.listeners).length === 0;
  if (isIdle) {
    const problem = problemAt(mayIdle ? "warning" : "error", {}, "there are no listeners", "Add one.");
    if (!mayIdle) return { problems: [problem] };
    draft.problems.push(problem);
  }
  const file = { ...draft.file, listeners: isIdle ? undefined : draft.listeners };
  const data = asText(file, new Scope(findings, ".")) as Keys;
  const config = buildConfig(validate(data, findings), () => 0, new Scope(findings, "."));
  if (refuseLoops(draft, findings)) return buildDraft(draft, mayIdle);
  if (isIdle) Object.assign(config, { listeners: [], implicitListeners: false });
  // Its warnings speak of our keys, and the readers give their own.
  const errors = findings
    .filter(isError)
    .map(({ path, message, fix }) => problemAt("error", draft.originOf(path), message, fix));
  if (errors.length > 0) return { problems: tidy(errors) };
  for (const [index, route] of config.routes.entries()) route.line = draft.originOf(["routes", index]).line;
  return { config, problems: tidy(draft.problems) };
}

/** The schema reads every scalar from text, as YAML gives it. */
function asText(value: Value, scope: Scope): Value {
  if (Array.isArray(value)) return value.map((item, index) => asText(item, scope.at(index)));
  if (typeof value === "object") {
    return Object.fromEntries(
      Object.entries(value).flatMap(([key, item]) =>
        item === undefined ? [] : [[key, asText(item, scope.at(key))]],
      ),
    );
  }
  if (String(value).includes(UNKNOWN_LETTER)) scope.error(NOT_UTF8, "Save the file as UTF-8.");
  return String(value);
}

/** As `buildDraft`, for running the set-up as it is. */
export function loadDraft(draft: Draft, importCommand: string): ParseResult {
  const { config, problems } = buildDraft(draft, true);
  if (!config) return { problems };
  draft.adjust(config);
  const mistakes = tidy(draft.mistakes).length;
  if (mistakes > 0) {
    const message = `the set-up has ${count(mistakes, "likely mistake")}`;
    problems.push({ severity: "warning", message, fix: `For the list, run: ${importCommand}` });
  }
  return { config, problems };
}

/** What the UI says in place of making an edit. */
export function readOnlyReason(what: string, importCommand: string): string {
  return `This router runs from ${what}, which cannot be edited here. To convert it: ${importCommand} > sni-edge.yaml`;
}

/** In line order and once each, since one line of the original can give several routes. */
export function tidy(problems: readonly Problem[]): Problem[] {
  const unique = new Map(problems.map((problem) => [`${problem.line} ${problem.message}`, problem]));
  return [...unique.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}
