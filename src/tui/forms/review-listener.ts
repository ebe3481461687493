import { buildListeners } from "../../config/build/listeners.ts";
import { Scope } from "../../config/build/scope.ts";
import type { Fields } from "../../config/edit/edit.ts";
import { toData } from "../../config/edit/values.ts";
import { validate } from "../../config/validate/validate.ts";
import type { Finding, Problem } from "../../model/problem.ts";

/** What is wrong with a listener by itself. How it fits with the rest of the file shows when it is saved. */
export function reviewListener(name: string, fields: Fields, directory: string): Problem[] {
  const findings: Finding[] = [];
  const { listeners } = validate({ listeners: { [name]: toData(fields) } }, findings);
  buildListeners(listeners, {}, new Scope(findings, directory, ["listeners"]));
  return findings.map(({ path, ...problem }) => ({ ...problem, key: String(path[2] ?? "name") }));
}
