import { Command, Option } from "commander";

/** A Commander command whose help can end with examples. */
export class CliCommand extends Command {
  override createCommand(name?: string): CliCommand {
    return new CliCommand(name);
  }

  examples(...commands: string[]): this {
    const lines = commands.map((command) => `\n  sni-edge ${command}`);
    return this.addHelpText("after", `\nExamples:${lines.join("")}`);
  }
}

export function engineOption(purpose: string): Option {
  const description = `${purpose} (default: linux where it can run)`;
  return new Option("--engine <name>", description).choices(["linux", "portable"]);
}

/** Parses an option that may be repeated, or hold several values separated by commas. */
export function collectList(text: string, earlier: string[] = []): string[] {
  return earlier.concat(text.split(",").map((item) => item.trim()));
}
