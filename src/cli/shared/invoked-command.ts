import { COMMAND, COMPILED } from "../../runtime.ts";
import { shellQuote } from "../../text/shell-quote.ts";

/** Returns the program as the user invoked it, for hints to paste. It may not be on the PATH. */
export function invokedCommand(): string {
  const command = COMPILED ? shellQuote(process.argv0) : COMMAND;
  return process.env.SUDO_USER && process.getuid?.() === 0 ? `sudo ${command}` : command;
}
