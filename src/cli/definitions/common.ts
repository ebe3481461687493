import { Option } from "commander";

/** Formats the examples that end a command's help. */
export function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  sni-edge ${command}`).join("\n")}`;
}

export function engineOption(purpose: string): Option {
  const description = `${purpose} (default: linux where it can run)`;
  return new Option("--engine <name>", description).choices(["linux", "portable"]);
}

/** Parses an option that may be repeated, or hold several values separated by commas. */
export function collectList(text: string, earlier: string[] = []): string[] {
  return earlier.concat(text.split(",").map((item) => item.trim()));
}
