import { isMap, isScalar, type YAMLMap } from "yaml";
import { HTTPS_PORT } from "../../model/constants.ts";
import { implicitListener } from "../../model/defaults.ts";
import { quote } from "../../model/problem.ts";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { changeItems } from "../yaml/edit/change-items.ts";
import { renderEntries, renderKey, renderValue, styleOf } from "../yaml/edit/render.ts";
import type { MapEntry } from "../yaml/tree.ts";
import type { Fields, Value } from "./edit.ts";
import { type PendingEdit, SHARED_VALUES } from "./pending-edit.ts";
import { changeRoute } from "./route-edits.ts";
import { toFields } from "./values.ts";
import { writeDifference } from "./write-difference.ts";

/** The comment shows that an edit wrote this line, so that another can remove it when no other listener is left. */
const IMPLICIT_LISTENER_LINE = `${implicitListener().name}: ${HTTPS_PORT} # the default listener`;
const MAX_NAMED_ROUTES = 5;

export function addListener(pending: PendingEdit, name: string, fields: Fields): void {
  const { edits } = pending;
  checkNameIsFree(pending, name);
  pending.listeners.set(name, fields);
  const map = pending.listenerMap()?.map;
  if (!map) {
    writeFirstListener(pending, name, fields);
    return;
  }

  const last = map.items.at(-1)?.value;
  const style = styleOf(last, edits.text, pending.style);
  const isBlock = isMap(last) && !last.flow;
  const indent = isBlock ? " ".repeat(edits.column(last.range[0]) - edits.column(map.range[0])) : "";
  const value = isBlock
    ? ["", ...renderEntries(fields, style)].join(`\n${indent}`)
    : ` ${renderValue(isScalar(last) ? shortForm(fields) : fields, style)}`;
  changeItems(edits, map, { append: [`${renderKey(name, style)}:${value}`] });
}

export function changeListener(pending: PendingEdit, name: string, fields: Fields, rename = name): void {
  const { edits, listeners } = pending;
  const old = listeners.get(name) as Fields;
  if (rename !== name) {
    checkNameIsFree(pending, rename);
    replaceInRoutes(pending, name, [rename]);
  }
  listeners.delete(name);
  listeners.set(rename, fields);
  const map = pending.listenerMap()?.map;
  if (!map) {
    writeFirstListener(pending, rename, fields);
    return;
  }

  const entry = listenerEntry(map, name);
  const { key } = entry;
  if (rename !== name)
    edits.replace(key.range[0], key.range[1], renderValue(rename, styleOf(key, edits.text, pending.style)));
  if (isScalar(entry.value)) writeDifference(edits, entry, shortForm(old), shortForm(fields), pending.style);
  else writeDifference(edits, entry, old, fields, pending.style);
}

/** Also removes the listener from the routes that name it. Throws a UserError if a route has no other. */
export function removeListener(pending: PendingEdit, name: string): void {
  const { edits, root, listeners, file } = pending;
  const section = pending.listenerMap();
  if (!section || listeners.size === 1)
    throw new UserError(`${quote(name)} is the only listener. Add another first.`);
  const orphans = file.config.routes.filter((route) => route.listeners.every((other) => other === name));
  if (orphans.length > 0) {
    const names = orphans.slice(0, MAX_NAMED_ROUTES).map((route) => quote(route.name));
    throw new UserError(
      `${quote(name)} is the only listener of ${pluralize(orphans.length, "route")} (${names.join(", ")}). Move or remove ${orphans.length > 1 ? "them" : "it"} first.`,
    );
  }
  const changed = replaceInRoutes(pending, name, []);
  if (changed > 0)
    pending.warnings.push(`${quote(name)} was also taken out of ${pluralize(changed, "route")}`);
  listeners.delete(name);

  const { entry, map } = section;
  const index = map.items.indexOf(listenerEntry(map, name));
  const other = map.items.length === 2 ? map.items[1 - index] : undefined;
  if (other && edits.text.startsWith(IMPLICIT_LISTENER_LINE, other.key.range[0]))
    changeItems(edits, root, { remove: [root.items.indexOf(entry)] });
  else changeItems(edits, map, { remove: [index] });
}

/** Adds the `listeners` key. That ends the implicit listener, which is therefore written out unless it is being changed. */
function writeFirstListener(pending: PendingEdit, name: string, fields: Fields): void {
  const { edits, root, listeners, style } = pending;
  const lines = [
    ...(listeners.size > 1 ? [IMPLICIT_LISTENER_LINE] : []),
    ...renderEntries({ [name]: fields }, style),
  ];
  const text = root.flow
    ? renderEntries({ listeners: Object.fromEntries(listeners) }, style)
    : [["listeners:", ...lines].join(`\n${edits.indentation()}`)];
  changeItems(edits, root, { append: text });
}

/** Replaces a listener's name in every route that has it, in any case. Returns the number of those routes. */
function replaceInRoutes(pending: PendingEdit, name: string, replacement: string[]): number {
  const known = [...pending.listeners.keys()];
  const resolveName = (written: string): string | undefined =>
    known.includes(written) ? written : known.find((other) => other.toLowerCase() === written.toLowerCase());
  const isThisListener = (written: unknown): boolean => resolveName(String(written).trim()) === name;
  let changed = 0;
  for (const [index, route] of pending.routes.entries()) {
    const names = [route.listeners ?? []].flat();
    if (!names.some(isThisListener)) continue;
    const listeners = names.flatMap((written) => (isThisListener(written) ? replacement : [written]));
    changeRoute(pending, index, toFields({ ...route, listeners }));
    changed++;
  }
  return changed;
}

function checkNameIsFree({ listeners }: PendingEdit, name: string): void {
  if (listeners.has(name))
    throw new UserError(`there is already a listener named ${quote(name)}. Choose another name.`);
}

function listenerEntry(map: YAMLMap.Parsed, name: string): MapEntry {
  const entry = map.items.find(({ key }) => isScalar(key) && key.value === name);
  if (!entry) throw new UserError(SHARED_VALUES);
  return entry;
}

/** A listener that has only `listen` can be written as just that address. */
function shortForm(fields: Fields): Value {
  return Object.keys(fields).length === 1 ? (fields.listen ?? fields) : fields;
}
