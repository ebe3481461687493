import { VERSION } from "../runtime.ts";
import { CliCommand } from "./definitions/common.ts";
import { addDiagnosticCommands } from "./definitions/diagnostics.ts";
import { addLifecycleCommands } from "./definitions/lifecycle.ts";
import { addRouteCommands } from "./definitions/route.ts";
import { addMigrationCommands, addSetupCommands } from "./definitions/setup.ts";
import { addSiteCommands } from "./definitions/site.ts";
import { hideTokens } from "./shared/hide-tokens.ts";

export function buildProgram(): CliCommand {
  const program = new CliCommand("sni-edge")
    .description("Routes TLS by server name without decrypting it.")
    .version(`sni-edge ${VERSION}`)
    .option("-c, --config <file>", "the configuration file")
    .option("--control <path>", "the router's control socket (default: found from the file)")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(hideTokens(text)) })
    .showHelpAfterError("Add --help for usage.")
    .examples("demo", "route add app.example.com 192.168.1.10:443", "run")
    .exitOverride()
    .hook("preAction", (root, command) => {
      // Each action finds the global options among its own.
      for (const [name, value] of Object.entries(root.opts())) command.setOptionValue(name, value);
    });
  addLifecycleCommands(program);
  addRouteCommands(program);
  addSiteCommands(program);
  addDiagnosticCommands(program);
  addSetupCommands(program);
  addMigrationCommands(program);
  return program;
}
