import { printable } from "../../text/printable.ts";

const MAX_COLUMN_WIDTH = 48;

/** Aligns rows under their headings, with control characters escaped. A very long cell does not widen its column. */
export function tabulate(headings: string[], rows: string[][]): string {
  const lines = [headings, ...rows.map((row) => row.map((cell) => printable(cell)))];
  const widths = headings.map((_, column) =>
    lines.reduce((width, row) => Math.min(MAX_COLUMN_WIDTH, Math.max(width, row[column]?.length ?? 0)), 0),
  );
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return lines.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
