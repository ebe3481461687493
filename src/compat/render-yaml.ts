import { Document, isScalar, type Pair, type Scalar, visit, type YAMLMap, type YAMLSeq } from "yaml";
import { printable } from "../text/printable.ts";
import type { ImportedConfig } from "./imported-config.ts";

const MAX_INLINE_ITEMS = 4;

const KEY_COMMENTS: Record<string, string> = {
  names_as_sent: "As in the original, capitals and a final dot count. Remove this to ignore them.",
  user: "Adopted once the ports are bound. Remove this if the router does not start as root.",
};

export function renderImportedYaml(imported: ImportedConfig): string {
  const document = new Document(imported.file, { aliasDuplicateObjects: false });
  document.commentBefore = ` Imported from ${imported.tool}.`;
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.length <= MAX_INLINE_ITEMS && list.items.every(isScalar);
    },
  });
  for (const [index, { key }] of ((document.contents as YAMLMap).items as Pair<Scalar<string>>[]).entries()) {
    key.spaceBefore = index > 0;
    if (key.value in KEY_COMMENTS) key.commentBefore = ` ${KEY_COMMENTS[key.value]}`;
  }
  for (const [index, route] of (document.get("routes") as YAMLSeq<YAMLMap>).items.entries()) {
    const { line, label = line && `line ${line}` } = imported.originOf(["routes", index]);
    route.spaceBefore = index > 0;
    if (label) route.commentBefore = ` From ${printable(label)}`;
  }
  return document.toString({ lineWidth: 0, singleQuote: true, flowCollectionPadding: false });
}
