import type { Contender } from "./contenders.ts";
import { figure, median } from "./report.ts";
import type { Result } from "./turns.ts";

export interface Panel {
  title: string;
  bars: { name: string; kind: Contender["kind"]; value: number }[];
}

const PANEL_WIDTH = 430;
const LABEL_WIDTH = 70;
const BAR_WIDTH = 290;
const ROW = 20;
const MARGIN = 16;

/** A bar for sni-edge and one for each peer, by median `cost`. */
export function toPanel<Sample>(
  title: string,
  results: Result<Sample>[],
  cost: (sample: Sample) => number,
): Panel {
  const bars = results.flatMap(({ contender, samples }) =>
    contender && contender.kind !== "variant"
      ? { name: contender.name, kind: contender.kind, value: median(samples.map(cost)) }
      : [],
  );
  return { title, bars };
}

/** An SVG of bar charts, two in a row, each to its own scale. */
export function drawChart(panels: Panel[]): string {
  const height = (Math.max(...panels.map(({ bars }) => bars.length)) + 2) * ROW;
  const groups = panels.map(({ title, bars }, index) => {
    const longest = Math.max(...bars.map(({ value }) => value));
    const rows = bars.map(({ name, kind, value }, row) => {
      const [y, width] = [(row + 1) * ROW, Math.max(1, Math.round((value / longest) * BAR_WIDTH))];
      return [
        `<text y="${y + 12}">${name}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${y + 1}" width="${width}" height="14" rx="2" fill="${kind === "own" ? "#0969da" : "#afb8c1"}"/>`,
        `<text x="${LABEL_WIDTH + width + 5}" y="${y + 12}">${figure(value)}</text>`,
      ].join("");
    });
    const place = `translate(${MARGIN + (index % 2) * PANEL_WIDTH} ${MARGIN + Math.floor(index / 2) * height})`;
    return `<g transform="${place}"><text y="12" font-weight="bold">${title} (less is better)</text>\n${rows.join("\n")}</g>`;
  });
  const size = `width="${2 * PANEL_WIDTH + MARGIN}" height="${Math.ceil(panels.length / 2) * height + MARGIN}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2328">
<title>CPU of sni-edge and its peers</title>
<rect ${size} fill="#fff"/>
${groups.join("\n")}
</svg>
`;
}
