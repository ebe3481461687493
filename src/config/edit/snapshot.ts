import { dirname, resolve } from "node:path";
import { isMap } from "yaml";
import type { Config } from "../../model/config.ts";
import { HTTPS_PORT } from "../../model/constants.ts";
import { implicitListener } from "../../model/defaults.ts";
import { formatProblem, isError, type Problem, quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { isRecord } from "../../util/is-record.ts";
import { type DecodedText, decodeText } from "../decode.ts";
import { parseWithTree } from "../parse.ts";
import { findEntry, type Tree } from "../yaml/tree.ts";
import { Draft } from "./draft.ts";
import type { Fields, Subject } from "./edit.ts";
import { toFields } from "./values.ts";
import { changeItems, overwrite } from "./write-difference.ts";

const MAX_SHOWN_ERRORS = 10;

/** A valid file at one moment. */
export interface Snapshot extends DecodedText {
  tree: Tree;
  data: { routes: Record<string, unknown>[]; listeners?: Record<string, unknown>; deny?: string | string[] };
  config: Config;
  problems: Problem[];
}

/** Its errors, if it is not valid. */
export function tryReading(path: string, source: DecodedText): Snapshot | { errors: Problem[]; tree?: Tree } {
  const directory = dirname(resolve(path));
  const { result, tree } = parseWithTree(source.text, {
    directory,
    encoding: source.encoding,
    purpose: "edit",
  });
  const { config, problems } = result;
  if (!config || !tree) return { errors: problems.filter(isError).slice(0, MAX_SHOWN_ERRORS), tree };
  return { ...source, tree, data: tree.data as Snapshot["data"], config, problems };
}

/** A file that is missing, empty or without routes counts as one with `routes: []`. Throws a UserError for any other error. */
export function takeSnapshot(path: string, bytes: Uint8Array = new Uint8Array()): Snapshot {
  const source = decodeText(bytes);
  if ("problem" in source) throw new UserError(formatProblem(path, source.problem));
  const read = tryReading(path, source);
  if (!("errors" in read)) return read;
  const completed = read.tree && withRoutesKey(source.text, read.tree);
  const second = completed === undefined ? read : tryReading(path, { ...source, text: completed });
  if (!("errors" in second)) return second;
  const lines = read.errors.map((problem) => formatProblem(path, problem));
  throw new UserError(
    `the file has errors, which must be fixed before it can be edited:\n${lines.join("\n")}`,
  );
}

function withRoutesKey(text: string, { root, data }: Tree): string | undefined {
  const draft = new Draft(text);
  const entry = isMap(root) ? findEntry(root, "routes") : undefined;
  if (data === null) draft.insert(draft.text.length, "routes: []\n");
  else if (!isMap(root) || !isRecord(data) || data.routes) return undefined;
  else if (entry) overwrite(draft, entry, "[]");
  else changeItems(draft, root, { append: ["routes: []"] });
  return draft.finish();
}

export function indexOfRoute({ config }: Snapshot, name: string): number {
  const index = config.routes.findIndex((route) => route.name === name);
  if (index < 0) throw new UserError(`the file has no route ${quote(name)}`);
  return index;
}

/** With the implicit one, and each in its long form. */
export function listenersOf(data: Snapshot["data"]): Map<string, Fields> {
  const written = Object.entries(data.listeners ?? { [implicitListener().name]: HTTPS_PORT });
  return new Map(written.map(([name, keys]) => [name, toFields(isRecord(keys) ? keys : { listen: keys })]));
}

export function fieldsOf(file: Snapshot, { kind, name }: Subject): Fields {
  if (kind === "route") return toFields(file.data.routes[indexOfRoute(file, name)] ?? {});
  const fields = listenersOf(file.data).get(name);
  if (!fields) throw new UserError(`the file has no listener ${quote(name)}`);
  return fields;
}
