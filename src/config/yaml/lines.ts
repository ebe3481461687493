import { LineCounter } from "yaml";

/** Both numbers start at 1. */
export interface Position {
  line: number;
  column: number;
}

export const LINE_END = /\r\n?|\n/;

/** Returns a function from an offset in the text to its position. Every line of the text must end in `\n`. */
export function indexLines(text: string): (offset: number) => Position {
  const counter = new LineCounter();
  let lineStart = 0;
  return (offset) => {
    // Lines are only indexed as far as they are asked for, so that refusing a file of blank lines is quick.
    for (; lineStart <= offset; lineStart = text.indexOf("\n", lineStart) + 1 || Infinity)
      counter.addNewLine(lineStart);
    const { line, col } = counter.linePos(offset);
    return { line, column: col };
  };
}
