import { printable } from "./printable.ts";

/** Prints a line on stdout, with its control characters escaped. */
export function printLine(line: string): void {
  console.log(printable(line));
}

/** Prints a warning on stderr, with its control characters escaped. */
export function printWarning(message: string): void {
  console.error(printable(`warning: ${message}`));
}
