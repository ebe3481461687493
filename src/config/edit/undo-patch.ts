// An undo is a patch of whole lines with their context, so that it still applies after changes elsewhere.
import { UserError } from "../../text/user-error.ts";
import type { Patch } from "./edit.ts";

const AFTER_LINE_END = /(?<=\n|\r(?!\n))/;
const CONTEXT_LINES = 3;
const MAX_CONTEXT_LINES = 40;
const STARTS_ITEM = /^\s*-\s/;

/** Returns a patch from the first line that differs to the last, or no patch if the texts are equal. */
export function patchesBetween(from: string, to: string): Patch[] {
  if (from === to) return [];
  const [oldLines, newLines] = [from.split(AFTER_LINE_END), to.split(AFTER_LINE_END)];
  const shared = Math.min(oldLines.length, newLines.length);
  let [head, tail] = [0, 0];
  while (head < shared && oldLines[head] === newLines[head]) head++;
  while (head + tail < shared && oldLines.at(-1 - tail) === newLines.at(-1 - tail)) tail++;
  const end = oldLines.length - tail;
  const remove = oldLines.slice(head, end).join("");
  const insert = newLines.slice(head, newLines.length - tail).join("");

  // Many routes have the same keys, so the context reaches up to the line that opens the route or listener.
  const above = oldLines.slice(Math.max(0, head - MAX_CONTEXT_LINES), head);
  const depth = indentOf(remove || insert);
  const opener = STARTS_ITEM.test(remove || insert)
    ? -1
    : above.findLastIndex((line) => indentOf(line) < depth && /^\s*[^\s#]/.test(line));
  const before = above.slice(opener < 0 ? -CONTEXT_LINES : opener).join("");
  const after = oldLines.slice(end, end + CONTEXT_LINES).join("");
  return [{ at: oldLines.slice(0, head).join("").length, before, remove, insert, after }];
}

/** Throws a UserError unless each patch fits in exactly one place. */
export function applyPatches(text: string, patches: readonly Patch[]): string {
  return patches.reduce((current, patch) => {
    const at = locate(current, patch);
    if (at === undefined)
      throw new UserError("this edit cannot be undone, since its lines have been changed. Use an editor.");
    return current.slice(0, at) + patch.insert + current.slice(at + patch.remove.length);
  }, text);
}

function locate(text: string, { at, before, remove, insert, after }: Patch): number | undefined {
  const fitsBefore = (start: number): boolean => (before === "" ? start === 0 : text.endsWith(before, start));
  const fitsAfter = (start: number): boolean =>
    after === "" ? start + remove.length === text.length : text.startsWith(after, start + remove.length);
  if (text.startsWith(remove, at) && fitsBefore(at) && fitsAfter(at)) return at;

  const starts: number[] = [];
  let offset = 0;
  for (const line of [...text.split(AFTER_LINE_END), ""]) {
    if (text.startsWith(remove, offset)) starts.push(offset);
    offset += line.length;
  }
  // If a more deeply indented line now follows, the patch would wrongly attach that line to another item.
  const depth = Math.max(indentOf(remove || insert), indentOf(after));
  const endsThere = (start: number): boolean =>
    /(?:^|[\r\n])$/.test(remove) && indentOf(text.slice(start + remove.length)) <= depth;
  const isItem = STARTS_ITEM.test(remove || insert);
  // The lines have moved. Try the context on both sides first, and then on one side only.
  const tests = [
    (start: number) => fitsBefore(start) && fitsAfter(start),
    (start: number) => fitsBefore(start) && endsThere(start),
    (start: number) => isItem && fitsAfter(start),
  ];
  return tests.map((test) => starts.filter(test)).find((found) => found.length === 1)?.[0];
}

/** Measures the first line that is neither blank nor a comment. */
function indentOf(lines: string): number {
  return /^( *)[^\s#]/m.exec(lines)?.[1]?.length ?? 0;
}
