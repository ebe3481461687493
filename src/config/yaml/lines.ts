import { LineCounter } from "yaml";

export interface Position {
  line: number;
  column: number;
}

export const LINE_END = /\r\n?|\n/g;

/** Returns a function from an offset in the text to its position. */
export function indexLines(text: string): (offset: number) => Position {
  const counter = new LineCounter();
  counter.addNewLine(0);
  for (const end of text.matchAll(LINE_END)) counter.addNewLine(end.index + end[0].length);
  return (offset) => {
    const { line, col } = counter.linePos(offset);
    return { line, column: col };
  };
}
