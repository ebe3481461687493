import type { Keystroke } from "./keystroke.ts";

export interface LineState {
  text: string;
  /** Counts graphemes, not code units. */
  cursor: number;
}

const MAX_LENGTH = 8192;
const WORD = /[\p{L}\p{N}]/u;
const segmenter = new Intl.Segmenter();

export function graphemes(text: string): string[] {
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

export function createLine(text: string): LineState {
  return { text, cursor: graphemes(text).length };
}

/** Applies a key to the line, as readline would. */
export function editLine(line: LineState, { name, text }: Keystroke): LineState {
  const { cursor } = line;
  const characters = graphemes(line.text);
  if (text !== undefined) {
    const flat = name === "paste" ? text.trim().replace(/\s+/g, " ") : text;
    const typed = flat.replace(/\p{Cc}/gu, "").slice(0, Math.max(0, MAX_LENGTH - line.text.length));
    const before = createLine(characters.slice(0, cursor).join("") + typed);
    return { text: before.text + characters.slice(cursor).join(""), cursor: before.cursor };
  }
  const motions: [moveKeys: string[], deleteKeys: string[], target: number][] = [
    [["left", "ctrl-b"], ["backspace"], Math.max(0, cursor - 1)],
    [["right", "ctrl-f"], ["delete", "ctrl-d"], Math.min(characters.length, cursor + 1)],
    [["home", "ctrl-a"], ["ctrl-u"], 0],
    [["end", "ctrl-e"], ["ctrl-k"], characters.length],
    [["ctrl-left", "alt-left", "alt-b"], ["ctrl-w", "alt-backspace"], wordEdge(characters, cursor, -1)],
    [["ctrl-right", "alt-right", "alt-f"], ["alt-d", "ctrl-delete"], wordEdge(characters, cursor, 1)],
  ];
  for (const [moveKeys, deleteKeys, target] of motions) {
    if (moveKeys.includes(name)) return { ...line, cursor: target };
    if (!deleteKeys.includes(name)) continue;
    const start = Math.min(cursor, target);
    return { text: characters.toSpliced(start, Math.abs(target - cursor)).join(""), cursor: start };
  }
  return line;
}

function wordEdge(characters: string[], from: number, step: 1 | -1): number {
  let index = from;
  const ahead = (): string => characters[step > 0 ? index : index - 1] ?? "";
  while (ahead() && !WORD.test(ahead())) index += step;
  while (WORD.test(ahead())) index += step;
  return index;
}
