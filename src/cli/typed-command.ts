import { shellWord } from "../compat/shell-word.ts";
import { COMMAND, COMPILED } from "../runtime.ts";

/** This program as the user ran it, for a hint to paste. A binary that was just built is not on the PATH. */
export function typedCommand(): string {
  const command = COMPILED ? shellWord(process.argv0) : COMMAND;
  return process.env.SUDO_USER && process.getuid?.() === 0 ? `sudo ${command}` : command;
}
