import { printable } from "./printable.ts";

/** Prints a line on stdout, with its control characters escaped. */
export function printLine(line: string): void {
  console.log(printable(line));
}

/** Prints a line that is no part of the result on stderr, with its control characters escaped. */
export function printNote(line: string): void {
  console.error(printable(line));
}

/** Prints a warning on stderr, with its control characters escaped. */
export function printWarning(message: string): void {
  printNote(`warning: ${message}`);
}
