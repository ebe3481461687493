import { type CliCommand, collectList, engineOption } from "./common.ts";

export function addDiagnosticCommands(program: CliCommand): void {
  program
    .command("status")
    .description("show what the running router is doing")
    .option("--json", "print JSON")
    .examples("status", "status --json")
    .action(async (options) => (await import("../commands/status.ts")).statusCommand(options));

  program
    .command("check")
    .description("validate the file, and report every problem")
    .addOption(engineOption("check for this engine"))
    .examples("check -c new.yaml")
    .action(async (options) => (await import("../commands/check.ts")).checkCommand(options));

  program
    .command("explain")
    .description("say which route a name takes, and why")
    .argument("<name>", 'the server name; "" for a client that sends none')
    .option("--listener <name>", "where the client connects (default: the first tls listener)")
    .option("--alpn <protocols>", "what the client offers, separated by commas", collectList)
    .option("--from <ip>", "the client's address, to apply allow and deny")
    .option("--not-tls", 'with "": the client is silent, or speaks something else, such as SSH')
    .option("--json", "print JSON")
    .examples("explain app.example.com", "explain chat.example.com --alpn xmpp-client")
    .action(async (name, options) => (await import("../commands/explain.ts")).explainCommand(name, options));

  program
    .command("doctor")
    .description("try every backend, name and limit, and say how to mend what is wrong")
    .option("--json", "print JSON")
    .examples("doctor", "doctor --json -c edge.yaml")
    .action(async (options) => (await import("../commands/doctor.ts")).doctorCommand(options));
}
