import { Option } from "commander";

export function engineOption(purpose: string): Option {
  return new Option("--engine <name>", `${purpose} (default: linux where it can run)`).choices([
    "linux",
    "portable",
  ]);
}
