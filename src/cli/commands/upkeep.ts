// The commands that set a machine up, and keep it well.
import { Argument, type Command } from "commander";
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

  program
    .command("service")
    .description("print a hardened systemd unit, or install and start it")
    .option("--install", "add its user, binary, file and unit, then start it in place of the file's router")
    .option("--root <dir>", "work on the system image in this directory, and start nothing")
    .addHelpText("after", examples("service", "service --install", "service --install -c /srv/edge.yaml"))
    .action(async (_, command: Command) =>
      (await import("../service.ts")).service(command.optsWithGlobals()),
    );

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
    .action(async (shell) => (await import("../completions.ts")).completions(program, shell));

  program
    .command("schema")
    .description("print the file's JSON Schema, for editors")
    .addHelpText("after", examples("schema > sni-edge.schema.json"))
    .action(async () => (await import("../schema.ts")).schema());
}
