import { dirname, resolve } from "node:path";
import { isMap } from "yaml";
import type { Config } from "../../model/config.ts";
import { HTTPS_PORT } from "../../model/constants.ts";
import { implicitListener } from "../../model/defaults.ts";
import { isError, type Problem, problemsError, quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { isRecord } from "../../util/is-record.ts";
import { type DecodedText, decodeText } from "../decode.ts";
import { parseWithTree } from "../parse.ts";
import { changeItems, overwriteValue } from "../yaml/edit/change-items.ts";
import { TextEdits } from "../yaml/edit/text-edits.ts";
import { findEntry, type YamlTree } from "../yaml/tree.ts";
import type { Fields, Subject } from "./edit.ts";
import { toFields } from "./values.ts";

const MAX_SHOWN_ERRORS = 10;

/** A valid file in every form that an edit needs: as text, as YAML, and as a configuration. */
export interface Snapshot extends DecodedText {
  tree: YamlTree;
  data: {
    routes: Record<string, unknown>[];
    listeners?: Record<string, unknown>;
    deny?: string | string[];
    sites?: Record<string, Record<string, unknown>>;
    routers?: Record<string, Record<string, unknown>>;
  };
  config: Config;
  problems: Problem[];
}

/** Returns the first few errors if the text is not a valid file. */
export function readSnapshot(
  path: string,
  source: DecodedText,
): Snapshot | { errors: Problem[]; tree?: YamlTree } {
  const { text, encoding } = source;
  const directory = dirname(resolve(path));
  const { result, tree } = parseWithTree(text, { directory, encoding, purpose: "edit" });
  const { config, problems } = result;
  if (!config || !tree) return { errors: problems.filter(isError).slice(0, MAX_SHOWN_ERRORS), tree };
  return { ...source, tree, data: tree.data as Snapshot["data"], config, problems };
}

/** Reads a file for editing, and throws a UserError if it has errors. A missing file or key counts as `routes: []`. */
export function takeSnapshot(path: string, bytes: Uint8Array = new Uint8Array()): Snapshot {
  const source = decodeText(bytes);
  if ("problem" in source) throw problemsError(path, [source.problem]);
  const read = readSnapshot(path, source);
  // A site's file is valid without routes, but would not be once an edit had given it a listener.
  if (!("errors" in read) && read.data.routes) return read;
  const completed = read.tree && withRoutesKey(source.text, read.tree);
  const reread = completed === undefined ? read : readSnapshot(path, { ...source, text: completed });
  if (!("errors" in reread)) return reread;
  const { message } = problemsError(path, "errors" in read ? read.errors : reread.errors);
  throw new UserError(`the file has errors, which must be fixed before it can be edited:\n${message}`);
}

/** Returns the text with `routes: []`, or undefined if a lack of routes is not what is wrong with it. */
function withRoutesKey(text: string, { root, data }: YamlTree): string | undefined {
  const edits = new TextEdits(text);
  const entry = isMap(root) ? findEntry(root, "routes") : undefined;
  if (data === null) edits.insert(edits.text.length, "routes: []\n");
  else if (!isMap(root) || !isRecord(data) || data.routes) return undefined;
  else if (entry) overwriteValue(edits, entry, "[]");
  else changeItems(edits, root, { append: ["routes: []"] });
  return edits.apply();
}

export function indexOfRoute({ config }: Snapshot, name: string): number {
  const index = config.routes.findIndex((route) => route.name === name);
  if (index < 0) throw new UserError(`the file has no route ${quote(name)}`);
  return index;
}

/** Returns each listener in its long form, or the implicit listener if the file names none. */
export function listenersOf(data: Snapshot["data"]): Map<string, Fields> {
  const written = Object.entries(data.listeners ?? { [implicitListener().name]: HTTPS_PORT });
  return new Map(written.map(([name, keys]) => [name, toFields(isRecord(keys) ? keys : { listen: keys })]));
}

/** Returns the keys of a route or listener, with aliases and merges resolved. Throws a UserError if there is none. */
export function fieldsOf(file: Snapshot, { kind, name }: Subject): Fields {
  if (kind === "route") return toFields(file.data.routes[indexOfRoute(file, name)] ?? {});
  const fields = listenersOf(file.data).get(name);
  if (!fields) throw new UserError(`the file has no listener ${quote(name)}`);
  return fields;
}
