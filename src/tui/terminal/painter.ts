// Ink redraws a line from its first change to its end: 12 KB a frame on a busy 200×50 screen.
// The painter takes Ink's whole frames and sends only the cells that differ.
import { isNarrow } from "../draw/width.ts";

interface Cell {
  character: string;
  /** SGR parameters, each after a semicolon. */
  style: string;
}

const CSI = "\x1b[";
const BLANK: Cell = { character: " ", style: "" };
/** Up to this many unchanged cells are cheaper to write again than to jump over. */
const SHORT_GAP = 3;
const COLOR = /;3\d/;
/** The codes that each closing code ends. */
const ENDS: Record<string, RegExp> = { 0: /;\d+/g, 22: /;[12]\b/g, 24: /;4\b/g, 27: /;7\b/g, 39: COLOR };

export class Painter {
  private shown: string[] = [];
  private style = "";

  /** After a resize or a suspension, nothing is known about the screen. */
  forget(): void {
    this.shown = [];
  }

  /** What to write so that the terminal shows `frame`. */
  paint(frame: string): string {
    const lines = frame.split("\n");
    let output = "";
    for (const [index, line] of lines.entries()) {
      const before = this.shown[index];
      if (line !== before) output += this.paintLine(index + 1, before, line);
    }
    this.shown = lines;
    return output + this.switchTo("");
  }

  private paintLine(row: number, before: string | undefined, after: string): string {
    const next = toCells(after);
    const previous = before === undefined ? undefined : toCells(before);
    // Terminals disagree about the width of some characters, so such lines are written whole.
    if (
      !previous ||
      ![previous, next].every((cells) => isNarrow(cells.map((cell) => cell.character).join("")))
    ) {
      return `${CSI}${row}H${this.switchTo("")}${CSI}K${this.write(next)}`;
    }
    let output = "";
    let cursor: number | undefined;
    for (let column = 0; column < Math.max(previous.length, next.length); column++) {
      const cell = next[column] ?? BLANK;
      const old = previous[column] ?? BLANK;
      if (cell.character === old.character && cell.style === old.style) continue;
      if (column >= next.length) return `${output}${CSI}${row};${column + 1}H${this.switchTo("")}${CSI}K`;
      output += cursor === undefined ? `${CSI}${row};${column + 1}H` : this.skip(next.slice(cursor, column));
      output += this.write([cell]);
      cursor = column + 1;
    }
    return output;
  }

  private skip(cells: Cell[]): string {
    const cheap =
      cells.length <= SHORT_GAP && cells.every((cell) => cell.style === this.style && cell.character <= "~");
    return cheap ? this.write(cells) : `${CSI}${cells.length}C`;
  }

  private write(cells: Cell[]): string {
    return cells.map((cell) => this.switchTo(cell.style) + cell.character).join("");
  }

  private switchTo(style: string): string {
    if (style === this.style) return "";
    const parameters = this.style === "" ? style.slice(1) : style;
    this.style = style;
    return `${CSI}${parameters}m`;
  }
}

function toCells(line: string): Cell[] {
  const cells: Cell[] = [];
  let style = "";
  for (const [index, piece] of line.split(CSI).entries()) {
    const start = index === 0 ? 0 : piece.indexOf("m") + 1;
    if (index > 0) style = applyCode(style, piece.slice(0, start - 1));
    for (const character of piece.slice(start)) cells.push({ character, style });
  }
  return cells;
}

function applyCode(style: string, code: string): string {
  const ended = ENDS[code];
  if (ended) return style.replace(ended, "");
  return `${COLOR.test(`;${code}`) ? style.replace(COLOR, "") : style};${code}`;
}
