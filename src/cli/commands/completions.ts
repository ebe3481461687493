import type { Command } from "commander";
import { bashScript, zshScript } from "../../completions/bourne.ts";
import { fishScript } from "../../completions/fish.ts";
import { describeCommands } from "../../completions/outline.ts";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export function completionsCommand(program: Command, shell: keyof typeof SCRIPTS): void {
  process.stdout.write(SCRIPTS[shell](describeCommands(program)));
}
