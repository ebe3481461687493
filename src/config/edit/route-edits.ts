import { isMap, type ParsedNode } from "yaml";
import { changeItems, overwriteValue } from "../yaml/edit/change-items.ts";
import { renderEntries, renderValue, styleOf } from "../yaml/edit/render.ts";
import type { Fields } from "./edit.ts";
import type { PendingEdit } from "./pending-edit.ts";
import { toFields } from "./values.ts";
import { writeDifference } from "./write-difference.ts";

/** Adds a route at the end, laid out like the route before it. */
export function addRoute(pending: PendingEdit, fields: Fields): void {
  const { edits, root } = pending;
  const { entry, list } = pending.routeList();
  const last = list.items.at(-1);
  const style = styleOf(last, edits.text, pending.style);
  const lines = renderEntries(fields, style);
  const keyEnd = entry.key.range[1];
  pending.routes.push(fields);

  // The first route turns `routes: []` into a block list.
  if (!root.flow && lines.length > 0 && edits.text.slice(keyEnd, list.range[1]) === ": []") {
    const indent = " ".repeat(edits.column(root.range[0])) + edits.indentation();
    edits.replace(keyEnd + 1, list.range[1]);
    edits.insert(edits.nextLine(keyEnd), `${indent}- ${lines.join(`\n${indent}  `)}\n`);
  } else {
    const isInline = list.flow || (isMap(last) && last.flow) || lines.length === 0;
    changeItems(edits, list, { append: [isInline ? renderValue(fields, style) : lines.join("\n")] });
  }
}

export function changeRoute(pending: PendingEdit, index: number, fields: Fields): void {
  const { edits, routes, style } = pending;
  const node = pending.routeList().list.items[index] as ParsedNode;
  writeDifference(edits, node, toFields(routes[index] ?? {}), fields, style);
  routes[index] = fields;
}

export function removeRoute(pending: PendingEdit, index: number): void {
  const { entry, list } = pending.routeList();
  pending.routes.splice(index, 1);
  if (list.items.length === 1 && !list.flow) overwriteValue(pending.edits, entry, "[]");
  else changeItems(pending.edits, list, { remove: [index] });
}
