import { dirname, resolve } from "node:path";
import { type ParsedNode, visit } from "yaml";
import { encodeText } from "../../config/decode.ts";
import { Draft } from "../../config/edit/draft.ts";
import { takeSnapshot } from "../../config/edit/snapshot.ts";

const UNIX = /^unix:(?:\/\/(?=\/))?\s*/i;

/**
 * The file that was at `from`, as it must read at `to`. `places` has each path that it uses, with the one to
 * use from now on. A value that already leads there stays as it is written, and so does all else.
 */
export function rewritePaths(
  bytes: Uint8Array,
  from: string,
  to: string,
  places: Map<string, string>,
): Uint8Array {
  if (places.size === 0) return bytes;
  const file = takeSnapshot(from, bytes);
  const draft = new Draft(file.text);
  visit(file.tree.root, {
    Scalar(role, node) {
      const text = (node.source ?? "").trim();
      const written = text.replace(UNIX, "");
      const place = role === "key" ? undefined : places.get(resolve(dirname(from), written));
      const isPath = UNIX.test(text) || /[./]/.test(text);
      if (place === undefined || !isPath || resolve(dirname(to), written) === place) return;
      const value = UNIX.test(text) ? `unix:${place}` : place;
      const parsed = node as ParsedNode;
      draft.replace(parsed.range[0], draft.endOf(parsed), /^[\w/.:-]+\w$/.test(value) ? value : quote(value));
    },
  });
  return encodeText({ ...file, text: draft.finish() });
}

/** In ASCII, which every encoding of the file can hold. */
function quote(value: string): string {
  return JSON.stringify(value).replace(
    /[^ -~]/g,
    (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
