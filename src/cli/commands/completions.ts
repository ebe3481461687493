import type { Command } from "commander";
import { bashScript, zshScript } from "../../completions/bash-zsh.ts";
import { describeCommands } from "../../completions/describe-commands.ts";
import { fishScript } from "../../completions/fish.ts";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export function completionsCommand(program: Command, shell: keyof typeof SCRIPTS): void {
  process.stdout.write(SCRIPTS[shell](describeCommands(program)));
}
