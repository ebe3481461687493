import { printable } from "../../text/printable.ts";

/** Prints a command's result as JSON, or as lines of text with control characters escaped. */
export function printReport<T>(
  report: T,
  describe: (report: T) => string[],
  options: { json?: boolean },
): void {
  if (options.json) console.log(JSON.stringify(report, null, 2));
  else for (const line of describe(report)) console.log(printable(line));
}
