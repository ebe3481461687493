import { isMap, isScalar, type YAMLMap } from "yaml";
import { HTTPS_PORT } from "../../model/constants.ts";
import { implicitListener } from "../../model/defaults.ts";
import { quote } from "../../model/problem.ts";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { render, renderEntries, renderKey, styleOf } from "../yaml/edit/render.ts";
import type { Entry } from "../yaml/tree.ts";
import type { Fields, Value } from "./edit.ts";
import { type Revision, SHARED_VALUES } from "./pending-edit.ts";
import { changeRoute } from "./route-edits.ts";
import { toFields } from "./values.ts";
import { changeItems, reconcile } from "./write-difference.ts";

const IMPLICIT = implicitListener().name;
/** The comment marks it as ours, to be taken out again once it is the only one left. */
const SPELLED_OUT = `${IMPLICIT}: ${HTTPS_PORT} # the default listener`;
const MAX_NAMED_ROUTES = 5;

export function addListener(revision: Revision, name: string, fields: Fields): void {
  const { draft } = revision;
  claimName(revision, name);
  revision.listeners.set(name, fields);
  const { map } = revision.listenerMap() ?? {};
  if (!map) {
    writeFirstListener(revision, name, fields);
    return;
  }

  const last = map.items.at(-1)?.value;
  const style = styleOf(last, draft.text, draft.style);
  const inBlock = isMap(last) && !last.flow;
  const indent = inBlock ? " ".repeat(draft.column(last.range[0]) - draft.column(map.range[0])) : "";
  const value = inBlock
    ? ["", ...renderEntries(fields, style)].join(`\n${indent}`)
    : ` ${render(isScalar(last) ? shorten(fields) : fields, style)}`;
  changeItems(draft, map, { append: [`${renderKey(name, style)}:${value}`] });
}

export function changeListener(revision: Revision, name: string, fields: Fields, rename = name): void {
  const { draft, listeners } = revision;
  const old = listeners.get(name) as Fields;
  if (rename !== name) {
    claimName(revision, rename);
    replaceInRoutes(revision, name, [rename]);
  }
  listeners.delete(name);
  listeners.set(rename, fields);
  const { map } = revision.listenerMap() ?? {};
  if (!map) {
    writeFirstListener(revision, rename, fields);
    return;
  }

  const entry = entryOf(map, name);
  const { key } = entry;
  if (rename !== name)
    draft.replace(key.range[0], key.range[1], render(rename, styleOf(key, draft.text, draft.style)));
  if (isScalar(entry.value)) reconcile(draft, entry, shorten(old), shorten(fields), draft.style);
  else reconcile(draft, entry, old, fields, draft.style);
}

/** Routes stop naming it. It is refused if that would leave one with no listener. */
export function removeListener(revision: Revision, name: string): void {
  const { draft, root, listeners, file } = revision;
  const section = revision.listenerMap();
  if (!section || listeners.size === 1)
    throw new UserError(`${quote(name)} is the only listener. Add another first.`);
  const stranded = file.config.routes.filter((route) => route.listeners.every((other) => other === name));
  if (stranded.length > 0) {
    const names = stranded.slice(0, MAX_NAMED_ROUTES).map((route) => quote(route.name));
    throw new UserError(
      `${quote(name)} is the only listener of ${pluralize(stranded.length, "route")} (${names.join(", ")}). Move or remove ${stranded.length > 1 ? "them" : "it"} first.`,
    );
  }
  const changed = replaceInRoutes(revision, name, []);
  if (changed > 0) revision.notes.push(`${quote(name)} was also taken out of ${pluralize(changed, "route")}`);
  listeners.delete(name);

  const { entry, map } = section;
  const index = map.items.indexOf(entryOf(map, name));
  const other = map.items.length === 2 ? map.items[1 - index] : undefined;
  if (other && draft.text.startsWith(SPELLED_OUT, other.key.range[0]))
    changeItems(draft, root, { remove: [root.items.indexOf(entry)] });
  else changeItems(draft, map, { remove: [index] });
}

/** Naming any listener does away with the implicit one, so that is written too unless this replaces it. */
function writeFirstListener({ draft, root, listeners }: Revision, name: string, fields: Fields): void {
  const { style } = draft;
  const lines = [...(listeners.size > 1 ? [SPELLED_OUT] : []), ...renderEntries({ [name]: fields }, style)];
  const text = root.flow
    ? renderEntries({ listeners: Object.fromEntries(listeners) }, style)
    : [["listeners:", ...lines].join(`\n${draft.indentation()}`)];
  changeItems(draft, root, { append: text });
}

/** Returns how many routes named it. */
function replaceInRoutes(revision: Revision, name: string, replacement: string[]): number {
  const known = [...revision.listeners.keys()];
  const meant = (written: string): string | undefined =>
    known.includes(written) ? written : known.find((other) => other.toLowerCase() === written.toLowerCase());
  const isIt = (written: unknown): boolean => meant(String(written).trim()) === name;
  let changed = 0;
  for (const [index, route] of revision.routes.entries()) {
    const names = [route.listeners ?? []].flat();
    if (!names.some(isIt)) continue;
    const listeners = names.flatMap((written) => (isIt(written) ? replacement : [written]));
    changeRoute(revision, index, toFields({ ...route, listeners }));
    changed++;
  }
  return changed;
}

function claimName({ listeners }: Revision, name: string): void {
  if (listeners.has(name))
    throw new UserError(`there is already a listener named ${quote(name)}. Choose another name.`);
}

function entryOf(map: YAMLMap.Parsed, name: string): Entry {
  const entry = map.items.find(({ key }) => isScalar(key) && key.value === name);
  if (!entry) throw new UserError(SHARED_VALUES);
  return entry;
}

function shorten(fields: Fields): Value {
  return Object.keys(fields).length === 1 ? (fields.listen ?? fields) : fields;
}
