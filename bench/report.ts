export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))] ?? Number.NaN;
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

/** Three significant digits. */
export function figure(value: number): string {
  return Number.isFinite(value) ? value.toLocaleString("en-US", { maximumSignificantDigits: 3 }) : "";
}

/** The median, and half the distance between the quartiles as a share of it. */
export function spread(values: readonly number[]): string {
  const middle = median(values);
  const half = (quantile(values, 0.75) - quantile(values, 0.25)) / 2;
  return Number.isFinite(middle) ? `${figure(middle)} ±${Math.round((100 * half) / middle)}%` : "";
}

/** As Markdown. The first row is the head. */
export function printTable(title: string, [head = [], ...rows]: string[][]): void {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  console.log(
    [
      `\n### ${title}\n`,
      line(head),
      `|${head.map((_, column) => (column === 0 ? "---" : "---:")).join("|")}|`,
      ...rows.map(line),
    ].join("\n"),
  );
}
