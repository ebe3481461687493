// Runs the command that the arguments name.
import { basename } from "node:path";
import { CommanderError } from "commander";
import { endStartUp } from "../runtime.ts";
import { UserError, WRONG_USAGE } from "../text/user-error.ts";
import { buildProgram } from "./program.ts";

const START_UP_MS = 250;
setTimeout(endStartUp, START_UP_MS).unref();

const args = process.argv.slice(2);
// Neither sniproxy takes a bare word, so under their name one still picks a command: `sniproxy attach`.
const standsIn = basename(process.argv0) === "sniproxy" && (args[0] ?? "-").startsWith("-");

try {
  if (standsIn || args[0] === "sniproxy")
    await (await import("./sniproxy.ts")).sniproxy(standsIn ? args : args.slice(1));
  else await buildProgram().parseAsync();
} catch (error) {
  // Commander has printed its own message.
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : WRONG_USAGE);
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exit(error.exitCode);
}
