import { COMMAND, COMPILED } from "../../runtime.ts";
import { printLine } from "../../text/print.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import type { GlobalOptions } from "./router-address.ts";

export function hasTerminal(): boolean {
  return Boolean(process.stdin.isTTY && process.stdout.isTTY) && process.env.TERM !== "dumb";
}

/** Returns the program as the user invoked it, for hints to paste. It may not be on the PATH. */
export function invokedCommand(): string {
  const command = COMPILED ? shellQuote(process.argv0) : COMMAND;
  return process.env.SUDO_USER && process.getuid?.() === 0 ? `sudo ${command}` : command;
}

/** Returns another command for the same file, for hints to paste. */
export function commandWithOptions(words: string, { config }: GlobalOptions): string {
  return `${invokedCommand()} ${words}${config ? ` -c ${shellQuote(config)}` : ""}`;
}

/** Prints a command's result as JSON, or as lines of text with control characters escaped. */
export function printReport<T>(report: T, describe: (report: T) => string[], json?: boolean): void {
  if (json) console.log(JSON.stringify(report, null, 2));
  else for (const line of describe(report)) printLine(line);
}
