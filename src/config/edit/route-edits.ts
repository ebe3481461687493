import { isMap, type ParsedNode } from "yaml";
import { render, renderEntries, styleOf } from "../yaml/edit/render.ts";
import type { Fields } from "./edit.ts";
import type { Revision } from "./pending-edit.ts";
import { toFields } from "./values.ts";
import { changeItems, overwrite, reconcile } from "./write-difference.ts";

const NO_ROUTES = ": []";

/** At the end, and laid out like the route before it. */
export function addRoute(revision: Revision, fields: Fields): void {
  const { draft, root } = revision;
  const { entry, list } = revision.routeList();
  const last = list.items.at(-1);
  const style = styleOf(last, draft.text, draft.style);
  const lines = renderEntries(fields, style);
  const keyEnd = entry.key.range[1];
  revision.routes.push(fields);

  if (!root.flow && lines.length > 0 && draft.text.slice(keyEnd, list.range[1]) === NO_ROUTES) {
    const indent = " ".repeat(draft.column(root.range[0])) + draft.indentation();
    draft.replace(keyEnd + 1, list.range[1]);
    draft.insert(draft.nextLine(keyEnd), `${indent}- ${lines.join(`\n${indent}  `)}\n`);
  } else {
    const inline = list.flow || (isMap(last) && last.flow) || lines.length === 0;
    changeItems(draft, list, { append: [inline ? render(fields, style) : lines.join("\n")] });
  }
}

export function changeRoute(revision: Revision, index: number, fields: Fields): void {
  const { draft, routes } = revision;
  const node = revision.routeList().list.items[index] as ParsedNode;
  reconcile(draft, node, toFields(routes[index] ?? {}), fields, draft.style);
  routes[index] = fields;
}

export function removeRoute(revision: Revision, index: number): void {
  const { entry, list } = revision.routeList();
  revision.routes.splice(index, 1);
  if (list.items.length === 1 && !list.flow) overwrite(revision.draft, entry, "[]");
  else changeItems(revision.draft, list, { remove: [index] });
}
