// Edits a router's `sites` and a site's `routers`, which are both maps of entries by name.
import { isMap, isScalar, type YAMLMap } from "yaml";
import type { Config } from "../../model/config.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import { sitesOfRoute } from "../../routing/destination.ts";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { changeItems, overwriteValue } from "../yaml/edit/change-items.ts";
import { renderEntries, renderKey, renderValue, styleOf } from "../yaml/edit/render.ts";
import { findEntry, type MapEntry } from "../yaml/tree.ts";
import type { Edit, Fields } from "./edit.ts";
import { type LinkSection, type PendingEdit, SHARED_VALUES } from "./pending-edit.ts";
import { toFields } from "./values.ts";
import { writeDifference } from "./write-difference.ts";

const MAX_NAMED_ROUTES = 10;

export function writeSiteEdit(
  pending: PendingEdit,
  edit: Edit & { op: "add_site" | "remove_site" | "set_router" },
): void {
  if (edit.op === "add_site") addSiteEntry(pending, edit.name, { key: edit.key, address: edit.address });
  else if (edit.op === "remove_site") removeSiteEntry(pending, edit.name);
  else {
    if (edit.withoutListeners && !pending.listenerMap()) removeImplicitListener(pending);
    setRouterEntry(pending, edit.name, toFields(edit.fields));
  }
}

function addSiteEntry(pending: PendingEdit, name: string, fields: Fields): void {
  if (findWrittenName(pending, "sites", name) !== undefined)
    throw new UserError(
      `there is already a site named ${quote(name)}, and its token cannot be shown again. Choose another name, or for a new token first run: site rm ${name}`,
    );
  appendEntry(pending, "sites", name, fields);
}

/** Throws a UserError if a route uses the site, even a disabled one. */
function removeSiteEntry(pending: PendingEdit, name: string): void {
  const { edits, root, file } = pending;
  const written = findWrittenName(pending, "sites", name);
  if (written === undefined) {
    const known = file.config.sites.map((site) => site.name);
    const hint = known.length > 0 ? suggestChoice(name, known) : "The file has no sites.";
    throw new UserError(`there is no site named ${quote(name)}. ${hint}`);
  }
  refuseIfUsed(file.config, name.toLowerCase());
  const { section, map, entry } = locateEntry(pending, "sites", written);
  pending.links.sites.delete(written);
  if (map.items.length === 1) changeItems(edits, root, { remove: [root.items.indexOf(section)] });
  else changeItems(edits, map, { remove: [map.items.indexOf(entry)] });
}

/** Adds a joined router, or sets some keys of one. */
function setRouterEntry(pending: PendingEdit, name: string, fields: Fields): void {
  const written = findWrittenName(pending, "routers", name);
  if (written === undefined) {
    appendEntry(pending, "routers", name, fields);
    return;
  }
  const before = pending.links.routers.get(written) as Fields;
  const after = { ...before, ...fields };
  pending.links.routers.set(written, after);
  writeDifference(
    pending.edits,
    locateEntry(pending, "routers", written).entry,
    before,
    after,
    pending.style,
  );
}

function removeImplicitListener({ edits, root, listeners, style }: PendingEdit): void {
  listeners.clear();
  changeItems(edits, root, { append: renderEntries({ listeners: {} }, style) });
}

function refuseIfUsed({ routes }: Config, site: string): void {
  const users = routes.filter((route) => sitesOfRoute(route).includes(site));
  if (users.length === 0) return;
  const names = users
    .slice(0, MAX_NAMED_ROUTES)
    .map(({ name, enabled }) => `${quote(name)}${enabled ? "" : " (disabled)"}`);
  if (users.length > MAX_NAMED_ROUTES) names.push("...");
  throw new UserError(
    `site ${site} is used by ${pluralize(users.length, "route")}: ${names.join(", ")}. Change or remove ${users.length > 1 ? "them" : "it"} first.`,
  );
}

/** A name may be written in any case. */
function findWrittenName({ links }: PendingEdit, key: LinkSection, name: string): string | undefined {
  return [...links[key].keys()].find((written) => written.toLowerCase() === name.toLowerCase());
}

function locateEntry(
  { root }: PendingEdit,
  key: LinkSection,
  written: string,
): { section: MapEntry; map: YAMLMap.Parsed; entry: MapEntry } {
  const section = findEntry(root, key);
  if (!section || !isMap(section.value)) throw new UserError(SHARED_VALUES);
  const entry = section.value.items.find((item) => isScalar(item.key) && item.key.value === written);
  if (!entry) throw new UserError(SHARED_VALUES);
  return { section, map: section.value, entry };
}

/** Adds an entry at the end of its section, laid out like the one before it. It adds the section too if need be. */
function appendEntry(pending: PendingEdit, key: LinkSection, name: string, fields: Fields): void {
  const { edits, root } = pending;
  const section = findEntry(root, key);
  const map = isMap(section?.value) && section.value.items.length > 0 ? section.value : undefined;
  if (!map && pending.links[key].size > 0) throw new UserError(SHARED_VALUES);
  pending.links[key].set(name, fields);

  const last = map?.items.at(-1)?.value;
  const style = styleOf(last, edits.text, pending.style);
  const newLine = `\n${edits.indentation()}`;
  const isInline = root.flow || (isMap(last) && last.flow);
  const text = isInline
    ? renderEntries({ [name]: fields }, style).join("")
    : [`${renderKey(name, style)}:`, ...renderEntries(fields, style)].join(newLine);

  if (map) changeItems(edits, map, { append: [text] });
  else if (section) overwriteValue(edits, section, renderValue({ [name]: fields }, style));
  else if (root.flow)
    changeItems(edits, root, { append: renderEntries({ [key]: { [name]: fields } }, style) });
  else changeItems(edits, root, { append: [`${key}:\n${text}`.replaceAll("\n", newLine)] });
}
