// The commands that set a machine up, and keep it well.
import type { Command } from "commander";
import { examples } from "../help.ts";

export function addUpkeepCommands(program: Command): void {
  program
    .command("doctor")
    .description("try every backend, name and limit, and say how to mend what is wrong")
    .option("--json", "print JSON")
    .addHelpText("after", examples("doctor", "doctor --json -c edge.yaml"))
    .action(async (_, command: Command) => {
      process.exitCode = await (await import("../doctor.ts")).doctor(command.optsWithGlobals());
    });
}
