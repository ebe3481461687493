import { Argument } from "commander";
import { SNIPROXY_FLAGS } from "../commands/sniproxy/usage.ts";
import type { CliCommand } from "./common.ts";

export function addSetupCommands(program: CliCommand): void {
  program
    .command("service")
    .description("print a hardened systemd unit, or install and start it")
    .option("--install", "add its user, binary, file and unit, then start it in place of the file's router")
    .option("--root <dir>", "work on the system image in this directory, and start nothing")
    .examples("service", "service --install", "service --install -c /srv/edge.yaml")
    .action(async (options) => (await import("../commands/service.ts")).serviceCommand(options));

  // A package calls this only on its own binary, so the two may change together.
  program
    .command("package-hook", { hidden: true })
    .description("set up, upgrade or stop the service; only the scripts of the deb and the rpm run this")
    .addArgument(new Argument("<event>").choices(["configure", "remove"]))
    .examples("package-hook configure")
    .action(async (event) => (await import("../commands/package-hook.ts")).packageHookCommand(event));

  program
    .command("completions")
    .description("print the script that lets a shell complete these commands")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .examples(
      "completions bash > ~/.local/share/bash-completion/completions/sni-edge",
      "completions zsh > /usr/local/share/zsh/site-functions/_sni-edge",
      "completions fish > ~/.config/fish/completions/sni-edge.fish",
    )
    .action(async (shell) => (await import("../commands/completions.ts")).completionsCommand(program, shell));

  program
    .command("schema")
    .description("print the file's JSON Schema, for editors")
    .examples("schema > sni-edge.schema.json")
    .action(async () => (await import("../commands/schema.ts")).printJsonSchema());
}

export function addMigrationCommands(program: CliCommand): void {
  const importCommand = program
    .command("import")
    .description("print another tool's set-up as YAML, and on stderr what differs")
    .examples("import sniproxy /etc/sniproxy.conf > sni-edge.yaml");

  importCommand
    .command("sniproxy")
    .description("from the file of dlundquist/sniproxy")
    .argument("<file>", "its configuration")
    .examples("import sniproxy /etc/sniproxy.conf > sni-edge.yaml")
    .action(async (file) => (await import("../commands/import.ts")).importSniproxy(file));

  importCommand
    .command("sni-router")
    .description("from the variables of circle-rd/sni-router")
    .argument("[file]", "a .env file or a Compose file (default: this environment)")
    .option("--service <name>", "which service of the Compose file")
    .examples("import sni-router .env", "import sni-router compose.yaml")
    .action(async (file, { service }) =>
      (await import("../commands/import.ts")).importSniRouter(file, service),
    );

  importCommand
    .command("ameshkov")
    .description("from the flags of ameshkov/sniproxy")
    .argument("[flags...]", "its flags, after --")
    .allowUnknownOption()
    .examples("import ameshkov -- --dns-redirect-ipv4-to 192.168.1.2")
    .action(async (flags) => (await import("../commands/import.ts")).importAmeshkov(flags));

  // This entry exists for the help. When `sniproxy` is the first argument, dispatch.ts bypasses Commander.
  program
    .command("sniproxy")
    .description("run the set-up of either sniproxy, with its own flags")
    .allowUnknownOption()
    .allowExcessArguments()
    .addHelpText("after", `\n${SNIPROXY_FLAGS}`)
    .action(() => program.error("error: sniproxy must be the first word, before its flags."));
}
