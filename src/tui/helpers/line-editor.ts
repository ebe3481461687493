// One line of text, with readline's keys.
import type { Key } from "../keys/key.ts";

export interface Line {
  text: string;
  /** In graphemes, which are what a reader takes for single characters. */
  cursor: number;
}

const MAX_LENGTH = 8192;
const WORD = /[\p{L}\p{N}]/u;
const segmenter = new Intl.Segmenter();

export function graphemes(text: string): string[] {
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** With the cursor at its end. */
export function lineOf(text: string): Line {
  return { text, cursor: graphemes(text).length };
}

export function editLine(line: Line, { name, text }: Key): Line {
  const { cursor } = line;
  const characters = graphemes(line.text);
  if (text !== undefined) {
    const flat = name === "paste" ? text.trim().replace(/\s+/g, " ") : text;
    const typed = flat.replace(/\p{Cc}/gu, "").slice(0, Math.max(0, MAX_LENGTH - line.text.length));
    const before = lineOf(characters.slice(0, cursor).join("") + typed);
    return { text: before.text + characters.slice(cursor).join(""), cursor: before.cursor };
  }
  const places: [moves: string[], deletes: string[], place: number][] = [
    [["left", "ctrl-b"], ["backspace"], Math.max(0, cursor - 1)],
    [["right", "ctrl-f"], ["delete", "ctrl-d"], Math.min(characters.length, cursor + 1)],
    [["home", "ctrl-a"], ["ctrl-u"], 0],
    [["end", "ctrl-e"], ["ctrl-k"], characters.length],
    [["ctrl-left", "alt-left", "alt-b"], ["ctrl-w", "alt-backspace"], wordEdge(characters, cursor, -1)],
    [["ctrl-right", "alt-right", "alt-f"], ["alt-d", "ctrl-delete"], wordEdge(characters, cursor, 1)],
  ];
  for (const [moves, deletes, place] of places) {
    if (moves.includes(name)) return { ...line, cursor: place };
    if (!deletes.includes(name)) continue;
    const start = Math.min(cursor, place);
    return { text: characters.toSpliced(start, Math.abs(place - cursor)).join(""), cursor: start };
  }
  return line;
}

function wordEdge(characters: string[], from: number, step: 1 | -1): number {
  let place = from;
  const ahead = (): string | undefined => characters[step > 0 ? place : place - 1];
  while (ahead() !== undefined && !WORD.test(ahead() ?? "")) place += step;
  while (WORD.test(ahead() ?? "")) place += step;
  return place;
}
