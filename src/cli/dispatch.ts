import { CommanderError } from "commander";
import { endStartUp } from "../runtime.ts";
import { EXIT_USAGE, UserError } from "../text/user-error.ts";
import { buildProgram } from "./program.ts";
import { hideTokens } from "./shared/hide-tokens.ts";
import { isNamedSniproxy } from "./shared/process-name.ts";

const START_UP_MS = 250;
setTimeout(endStartUp, START_UP_MS).unref();

const args = process.argv.slice(2);
// Neither sniproxy has subcommands, so ours stay available under that name, as in `sniproxy attach`.
const actsAsSniproxy = isNamedSniproxy() && !isCommand(args[0]);

try {
  if (actsAsSniproxy || args[0] === "sniproxy") {
    const { sniproxyCommand } = await import("./commands/sniproxy/sniproxy.ts");
    await sniproxyCommand(actsAsSniproxy ? args : args.slice(1));
  } else await buildProgram().parseAsync();
} catch (error) {
  // Commander has printed its own message.
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT_USAGE);
  if (!(error instanceof UserError)) throw error;
  console.error(hideTokens(error.message));
  process.exit(error.exitCode);
}

function isCommand(word = "-"): boolean {
  if (word.startsWith("-")) return false;
  return word === "help" || buildProgram().commands.some((command) => command.name() === word);
}
