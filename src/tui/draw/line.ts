// A screen is a list of lines, and a line a list of spans.
import { printable } from "../../text/printable.ts";
import { maskCredentials } from "./credentials.ts";
import { head, tail, widthOf } from "./width.ts";

export type Tone =
  "plain" | "dim" | "bold" | "accent" | "good" | "warn" | "bad" | "down" | "up" | "input" | "selected";

export interface Span {
  text: string;
  tone: Tone;
}

export type Line = Span[];

export interface Size {
  width: number;
  height: number;
}

/** Every text reaches the screen through here, so none can carry an escape code or a password. */
export function span(text: string, tone: Tone = "plain"): Span {
  return { text: printable(maskCredentials(text)), tone };
}

export function gap(width: number): Span {
  return { text: " ".repeat(Math.max(0, width)), tone: "plain" };
}

export function lineWidth(line: Line): number {
  return line.reduce((sum, { text }) => sum + widthOf(text), 0);
}

export function retone(line: Line, tone: Tone): Line {
  return [{ text: line.map(({ text }) => text).join(""), tone }];
}

export function joinLines(parts: Line[], separator: Span): Line {
  return parts.flatMap((part, index) => (index === 0 ? part : [separator, ...part]));
}

/** The first `width` cells. */
export function lineHead(line: Line, width: number): Line {
  const kept: Line = [];
  let room = width;
  for (const { text, tone } of line) {
    const part = head(text, room);
    kept.push({ text: part, tone });
    if (part !== text) break;
    room -= widthOf(text);
  }
  return kept;
}

/** The last `width` cells. */
export function lineTail(line: Line, width: number): Line {
  const kept: Line = [];
  let room = width;
  for (const { text, tone } of line.toReversed()) {
    const part = tail(text, room);
    kept.unshift({ text: part, tone });
    if (part !== text) break;
    room -= widthOf(text);
  }
  return kept;
}

/** Shortens at the end, or, for names, in the middle. */
export function cut(line: Line, width: number, where: "end" | "middle" = "end"): Line {
  if (lineWidth(line) <= width) return line;
  if (width < 1) return [];
  const after = where === "end" ? 0 : Math.floor((width - 1) / 2);
  const start = lineHead(line, width - 1 - after);
  return [...start, { text: "…", tone: start.at(-1)?.tone ?? "plain" }, ...lineTail(line, after)];
}

/** Exactly `width` cells. */
export function fit(line: Line, width: number, align: "left" | "right" | "center" = "left"): Line {
  const kept = cut(line, width);
  const room = width - lineWidth(kept);
  if (room <= 0) return kept;
  if (align === "left") return [...kept, gap(room)];
  const before = align === "right" ? room : Math.floor(room / 2);
  return [gap(before), ...kept, gap(room - before)];
}

/** Breaks at spaces and line ends, and inside words that are too long. */
export function wrap(text: string, width: number, tone: Tone = "plain"): Line[] {
  const lines: Line[] = [];
  for (const paragraph of text.split("\n")) {
    let rest = span(paragraph).text;
    while (widthOf(rest) > width && width > 1) {
      const space = head(rest, width + 1).lastIndexOf(" ");
      const part = space > 0 ? rest.slice(0, space) : head(rest, width);
      if (part === "") break;
      lines.push([{ text: part, tone }]);
      rest = rest.slice(part.length).trimStart();
    }
    lines.push([{ text: rest, tone }]);
  }
  return lines;
}

/** Wrapped text that hangs from a symbol or a label. */
export function hang(lead: Line, text: string, width: number, tone: Tone = "plain"): Line[] {
  const indent = lineWidth(lead);
  return wrap(text, width - indent, tone).map((line, index) => [
    ...(index === 0 ? lead : [gap(indent)]),
    ...line,
  ]);
}
