import { dirname, resolve } from "node:path";
import { type ParsedNode, visit } from "yaml";
import { encodeText } from "../../config/decode.ts";
import { takeSnapshot } from "../../config/edit/snapshot.ts";
import { TextEdits } from "../../config/yaml/edit/text-edits.ts";

const UNIX_PREFIX = /^unix:(?:\/\/(?=\/))?\s*/i;

/**
 * Adapts a configuration file that moves from `from` to `to`. `newPaths` maps each absolute path that it
 * uses to the one that it should use. Only the values that would otherwise lead elsewhere are edited.
 */
export function rewritePaths(
  bytes: Uint8Array,
  from: string,
  to: string,
  newPaths: Map<string, string>,
): Uint8Array {
  if (newPaths.size === 0) return bytes;
  const file = takeSnapshot(from, bytes);
  const edits = new TextEdits(file.text);
  visit(file.tree.root, {
    Scalar(role, node) {
      const text = (node.source ?? "").trim();
      const path = text.replace(UNIX_PREFIX, "");
      const newPath = role === "key" ? undefined : newPaths.get(resolve(dirname(from), path));
      const isPath = UNIX_PREFIX.test(text) || /[./]/.test(text);
      if (newPath === undefined || !isPath || resolve(dirname(to), path) === newPath) return;
      const value = UNIX_PREFIX.test(text) ? `unix:${newPath}` : newPath;
      const parsed = node as ParsedNode;
      edits.replace(parsed.range[0], edits.endOf(parsed), /^[\w/.:-]+\w$/.test(value) ? value : quote(value));
    },
  });
  return encodeText({ ...file, text: edits.apply() });
}

/** Quotes a YAML string in pure ASCII, which fits any encoding that the file may have. */
function quote(value: string): string {
  const toEscape = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(/[^ -~]/g, toEscape);
}
