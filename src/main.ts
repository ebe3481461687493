import { CommanderError } from "commander";
import { buildProgram } from "./cli/program.ts";
import { UserError, WRONG_USAGE } from "./text/user-error.ts";

try {
  await buildProgram().parseAsync();
} catch (error) {
  // Commander has printed its own message.
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : WRONG_USAGE);
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exit(error.exitCode);
}
