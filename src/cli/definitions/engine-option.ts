import { Option } from "commander";

export function engineOption(purpose: string): Option {
  const description = `${purpose} (default: linux where it can run)`;
  return new Option("--engine <name>", description).choices(["linux", "portable"]);
}
