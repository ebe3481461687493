import { InvalidArgumentError } from "commander";
import { MAX_WORKERS } from "../../model/constants.ts";
import { closestMatch } from "../../text/closest-match.ts";
import { printable } from "../../text/printable.ts";
import { type CliCommand, engineOption } from "./common.ts";

export function addLifecycleCommands(program: CliCommand): void {
  program
    .command("run", { isDefault: true })
    .description("start the router, and on a terminal its UI")
    .option("--no-tui", "stay in the foreground and log to stdout")
    .option("--workers <n>", "threads that carry traffic", parseWorkerCount)
    .addOption(engineOption("what carries traffic"))
    .allowExcessArguments()
    .examples("run", "run --no-tui -c /etc/sni-edge/config.yaml")
    .action(async (options, command) => {
      rejectUnknownCommand(program, command.args[0]);
      await (await import("../commands/run.ts")).runCommand(options);
    });

  program
    .command("attach")
    .description("open the UI on a running router")
    .option("--read-only", "watch without being able to change anything")
    .examples("attach", "attach --read-only -c edge.yaml")
    .action(async (options) => (await import("../commands/attach.ts")).attachCommand(options));

  program
    .command("demo")
    .description("watch a router with local backends and traffic; needs no set-up")
    .option("--no-tui", "log to stdout instead")
    .examples("demo")
    .action(async (options) => (await import("../commands/demo.ts")).demoCommand(options));

  program
    .command("reload")
    .description("have the router read its file again, and reopen its logs")
    .examples("reload -c edge.yaml")
    .action(async (options) => (await import("../commands/reload.ts")).reloadCommand(options));

  program
    .command("upgrade")
    .description("replace the router's code, keeping its listeners and connections")
    .argument("[binary]", "the new one (default: what is now at the router's own path)")
    .option("--force", "close the connections that cannot be handed over")
    .examples("upgrade", "upgrade /usr/local/bin/sni-edge.new")
    .action(async (binary, options) =>
      (await import("../commands/upgrade.ts")).upgradeCommand(binary, options),
    );

  program
    .command("stop")
    .description("stop the router once its connections have ended")
    .option("--now", "close them instead of waiting")
    .examples("stop", "stop --now")
    .action(async (options) => (await import("../commands/stop.ts")).stopCommand(options));
}

/** `run` is the default command, so a misspelt command arrives as its argument. */
function rejectUnknownCommand(program: CliCommand, word: string | undefined): void {
  if (word === undefined) return;
  const names = program.commands.map((command) => command.name());
  const meant = closestMatch(word, names);
  const fix = /\.ya?ml$/i.test(word) ? " Put -c before a file." : meant ? ` Did you mean ${meant}?` : "";
  program.error(`error: unknown command '${printable(word)}'.${fix}`);
}

function parseWorkerCount(text: string): number {
  const workers = Number(text);
  if (Number.isInteger(workers) && workers >= 1 && workers <= MAX_WORKERS) return workers;
  throw new InvalidArgumentError(`Give a number from 1 to ${MAX_WORKERS}.`);
}
