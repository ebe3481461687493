// The commands that only look.
import type { Command } from "commander";
import { examples } from "../help.ts";
import { collectList } from "./editing.ts";
import { engineOption } from "./engine-option.ts";

export function addInspectionCommands(program: Command): void {
  program
    .command("status")
    .description("show what the running router is doing")
    .option("--json", "print JSON")
    .addHelpText("after", examples("status", "status --json"))
    .action(async (_, command: Command) => (await import("../status.ts")).status(command.optsWithGlobals()));

  program
    .command("check")
    .description("validate the file, and report every problem")
    .addOption(engineOption("check for this engine"))
    .addHelpText("after", examples("check -c new.yaml"))
    .action(async (_, command: Command) => {
      process.exitCode = await (await import("../check.ts")).check(command.optsWithGlobals());
    });

  program
    .command("explain")
    .description("say which route a name takes, and why")
    .argument("<name>", 'the server name; "" for a client that sends none')
    .option("--listener <name>", "where the client connects (default: the first tls listener)")
    .option("--alpn <protocols>", "what the client offers, separated by commas", collectList)
    .option("--from <ip>", "the client's address, to apply allow and deny")
    .option("--not-tls", 'with "": the client is silent, or speaks something else, such as SSH')
    .option("--json", "print JSON")
    .addHelpText("after", examples("explain app.example.com", "explain chat.example.com --alpn xmpp-client"))
    .action(async (name: string, _, command: Command) =>
      (await import("../explain.ts")).explain(name, command.optsWithGlobals()),
    );
}
