// A terminal's screen as SVG. Bars and borders are shapes, so that they join up in any font.
import type { IBufferCell, Terminal } from "@xterm/headless";

export interface Theme {
  background: string;
  text: string;
  /** The first eight colours. */
  palette: string[];
}

export const DARK: Theme = {
  background: "#14171c",
  text: "#dde2e8",
  palette: ["#14171c", "#f2777a", "#7fd17f", "#e8c164", "#6fa8f5", "#cf94ec", "#5cc8d7", "#dde2e8"],
};
export const LIGHT: Theme = {
  background: "#ffffff",
  text: "#1c2026",
  palette: ["#1c2026", "#cc0000", "#4e9a06", "#c4a000", "#3465a4", "#75507b", "#06989a", "#d3d7cf"],
};

// Pixels.
const [WIDTH, HEIGHT, MARGIN] = [8.4, 18, 12];
const BARS = "▁▂▃▄▅▆▇█";
/** Paths from the middle of a cell. */
const BORDERS: Record<string, string> = {
  "─": "m-4.2 0h8.4",
  "│": "m0-9v18",
  "╭": "m0 9v-5q0-4 4.2-4",
  "╮": "m0 9v-5q0-4-4.2-4",
  "╰": "m0-9v5q0 4 4.2 4",
  "╯": "m0-9v5q0 4-4.2 4",
};

export function toSvg({ buffer, cols, rows }: Terminal, theme: Theme): string {
  /** Path data, by the attributes that it is drawn with. */
  const shapes = new Map<string, string>();
  const draw = (paint: string, data: string): void =>
    void shapes.set(paint, (shapes.get(paint) ?? "") + data);
  // Each word starts at its own cell, so that a font's width cannot shift the columns.
  const words: { x: number; y: number; paint: string; text: string; end: number }[] = [];

  for (let row = 0; row < rows; row++) {
    const y = MARGIN + row * HEIGHT;
    for (let column = 0; column < cols; column++) {
      const cell = buffer.active.getLine(row)?.getCell(column) as IBufferCell;
      const [character, x] = [cell.getChars().trim(), MARGIN + column * WIDTH];
      const own = cell.isFgPalette() ? theme.palette[cell.getFgColor()] : theme.text;
      const color = `"${cell.isInverse() ? theme.background : own}"${cell.isDim() ? ' opacity=".55"' : ""}`;
      const block = (height: number): string =>
        `M${x.toFixed(1)} ${y + HEIGHT}h${WIDTH}v-${height}h-${WIDTH}z`;
      if (cell.isInverse()) draw(`fill="${own}"`, block(HEIGHT));
      if (character === "") continue;
      if (BARS.includes(character))
        draw(`fill=${color}`, block(((BARS.indexOf(character) + 1) * HEIGHT) / BARS.length));
      else if (character in BORDERS)
        draw(
          `fill="none" stroke=${color}`,
          `M${(x + WIDTH / 2).toFixed(1)} ${y + HEIGHT / 2}${BORDERS[character]}`,
        );
      else {
        const paint = `fill=${color}${cell.isBold() ? ' font-weight="bold"' : ""}`;
        const last = words.at(-1);
        const joins = last?.y === y && last.end === column && last.paint === paint;
        if (joins) Object.assign(last, { text: last.text + character, end: column + 1 });
        else words.push({ x, y, paint, text: character, end: column + 1 });
      }
    }
  }
  const [width, height] = [Math.ceil(cols * WIDTH + 2 * MARGIN), rows * HEIGHT + 2 * MARGIN];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" font-size="14" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">`,
    "<title>The terminal UI of sni-edge</title>",
    `<rect width="100%" height="100%" rx="8" fill="${theme.background}"/>`,
    ...Array.from(shapes, ([paint, data]) => `<path ${paint} d="${data}"/>`),
    ...words.map(
      ({ x, y, paint, text }) =>
        `<text x="${x.toFixed(1)}" y="${y + 14}" ${paint}>${Bun.escapeHTML(text)}</text>`,
    ),
    "</svg>\n",
  ].join("\n");
}
