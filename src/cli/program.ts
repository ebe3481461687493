// Defines the command line. A command's code is imported only when it runs, to keep start-up short.
import { Command } from "commander";
import { VERSION } from "../runtime.ts";
import { examples } from "./definitions/common.ts";
import { addDiagnosticCommands } from "./definitions/diagnostics.ts";
import { addLifecycleCommands } from "./definitions/lifecycle.ts";
import { addRouteCommands } from "./definitions/route.ts";
import { addMigrationCommands, addSetupCommands } from "./definitions/setup.ts";

export function buildProgram(): Command {
  const program = new Command("sni-edge")
    .description("Routes TLS by server name without decrypting it.")
    .version(`sni-edge ${VERSION}`)
    .option("-c, --config <file>", "the configuration file")
    .option("--control <path>", "the router's control socket (default: found from the file)")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help for usage.")
    .addHelpText("after", examples("demo", "route add app.example.com 192.168.1.10:443", "run"))
    .exitOverride()
    .hook("preAction", (root, command) => {
      // Each action finds the global options among its own.
      for (const [name, value] of Object.entries(root.opts())) command.setOptionValue(name, value);
    });
  addLifecycleCommands(program);
  addRouteCommands(program);
  addDiagnosticCommands(program);
  addSetupCommands(program);
  addMigrationCommands(program);
  return program;
}
