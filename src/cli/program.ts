// Each command's code loads only when it runs, to keep start-up short.
import { Command } from "commander";
import { VERSION } from "../runtime.ts";
import { addEditingCommands } from "./commands/editing.ts";
import { addInspectionCommands } from "./commands/inspection.ts";
import { addMigrationCommands } from "./commands/migration.ts";
import { addRunningCommands } from "./commands/running.ts";
import { addUpkeepCommands } from "./commands/upkeep.ts";
import { examples } from "./help.ts";

export function buildProgram(): Command {
  const program = new Command("sni-edge")
    .description("Routes TLS by server name without decrypting it.")
    .version(`sni-edge ${VERSION}`)
    .option("-c, --config <file>", "the configuration file")
    .option("--control <path>", "the router's control socket (default: found from the file)")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help for usage.")
    .addHelpText("after", examples("demo", "route add app.example.com 192.168.1.10:443", "run"))
    .exitOverride();
  addRunningCommands(program);
  addEditingCommands(program);
  addInspectionCommands(program);
  addUpkeepCommands(program);
  addMigrationCommands(program);
  return program;
}
