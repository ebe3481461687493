import { Argument, type Command } from "commander";
import { examples } from "./examples.ts";

export function addSetupCommands(program: Command): void {
  program
    .command("service")
    .description("print a hardened systemd unit, or install and start it")
    .option("--install", "add its user, binary, file and unit, then start it in place of the file's router")
    .option("--root <dir>", "work on the system image in this directory, and start nothing")
    .addHelpText("after", examples("service", "service --install", "service --install -c /srv/edge.yaml"))
    .action(async (options) => (await import("../commands/service.ts")).serviceCommand(options));

  program
    .command("completions")
    .description("print the script that lets a shell complete these commands")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .addHelpText(
      "after",
      examples(
        "completions bash > ~/.local/share/bash-completion/completions/sni-edge",
        "completions zsh > /usr/local/share/zsh/site-functions/_sni-edge",
        "completions fish > ~/.config/fish/completions/sni-edge.fish",
      ),
    )
    .action(async (shell) => (await import("../commands/completions.ts")).completionsCommand(program, shell));

  program
    .command("schema")
    .description("print the file's JSON Schema, for editors")
    .addHelpText("after", examples("schema > sni-edge.schema.json"))
    .action(async () => (await import("../commands/schema.ts")).printJsonSchema());
}
