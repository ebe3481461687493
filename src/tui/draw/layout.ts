import {
  cut,
  fit,
  gap,
  type Line,
  lineHead,
  lineTail,
  lineWidth,
  type Size,
  span,
  type Tone,
} from "./line.ts";

export interface BoxLabels {
  title: Line;
  /** At the right of the top border, if there is room. */
  note?: Line;
  /** In the bottom border. */
  foot?: Line;
  tone?: Tone;
}

/** The room within a box's borders and margins. */
export function inside({ width, height }: Size): Size {
  return { width: width - 4, height: height - 2 };
}

export function box(labels: BoxLabels, content: Line[], size: Size): Line[] {
  const { title, note = [], foot = [], tone = "dim" } = labels;
  const room = inside(size);
  const label = (line: Line): Line =>
    line.length === 0 ? [] : [gap(1), ...cut(line, size.width - 6), gap(1)];
  const border = (corners: string, left: Line, right: Line): Line => {
    const rule = size.width - 4 - lineWidth(left) - lineWidth(right);
    if (rule < 0 && right.length > 0) return border(corners, left, []);
    return [
      span(`${corners[0]}─`, tone),
      ...left,
      span("─".repeat(Math.max(0, rule)), tone),
      ...right,
      span(`─${corners[1]}`, tone),
    ];
  };
  const side = span("│", tone);
  return [
    border("╭╮", label(title), label(note)),
    ...fill(content, room).map((line) => [side, gap(1), ...line, gap(1), side]),
    border("╰╯", [], label(foot)),
  ];
}

export function dialogBox(title: string, content: Line[], size: Size, foot?: Line): Line[] {
  return box({ title: [span(title, "bold")], foot, tone: "down" }, content, size);
}

/** Exactly this size. */
export function fill(lines: Line[], { width, height }: Size): Line[] {
  return Array.from({ length: height }, (_, row) => fit(lines[row] ?? [], width));
}

export function centered(lines: Line[], { width, height }: Size): Line[] {
  const above = Math.max(0, Math.floor((height - lines.length) / 2));
  return [...Array.from({ length: above }, () => []), ...lines.map((line) => fit(line, width, "center"))];
}

/** Blocks of equal height, side by side. */
export function beside(blocks: Line[][]): Line[] {
  return (blocks[0] ?? []).map((_, row) => blocks.flatMap((block) => block[row] ?? []));
}

/** Puts `block` over `base`, which has this size, a little above the middle. */
export function overlay(base: Line[], block: Line[], { width, height }: Size): Line[] {
  const top = Math.max(0, Math.min(Math.floor(height / 6), height - block.length));
  return base.map((line, row) => {
    const over = block[row - top];
    if (!over) return line;
    const left = Math.floor((width - lineWidth(over)) / 2);
    const right = width - left - lineWidth(over);
    return [
      ...fit(lineHead(line, left), left),
      ...over,
      ...fit(lineTail(fit(line, width), right), right, "right"),
    ];
  });
}

export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}
