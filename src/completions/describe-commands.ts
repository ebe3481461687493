import type { Argument, Command, Option } from "commander";

/** A value is one of a list of words, a path, or any text. */
export type ValueSpec = readonly string[] | "path" | "free";

interface FlagSpec {
  names: string[];
  description: string;
  value?: ValueSpec;
}

export interface CommandSpec {
  /** The full command, such as "sni-edge route add". */
  path: string;
  commands: [name: string, description: string][];
  flags: FlagSpec[];
  argument: ValueSpec;
}

const PATH_PLACEHOLDER = /file|path|binary|dir/i;

export function describeCommands(command: Command, path = command.name()): CommandSpec[] {
  const help = Object.assign(command.createHelp(), { showGlobalOptions: true });
  const children = help.visibleCommands(command);
  const options = [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
  const [first] = command.registeredArguments;
  return [
    {
      path,
      commands: children.map((child) => [child.name(), child.summary() || child.description()]),
      flags: options.map(describeFlag),
      argument: first ? describeValue(first, first.name()) : "free",
    },
    ...children.flatMap((child) => describeCommands(child, `${path} ${child.name()}`)),
  ];
}

function describeFlag(option: Option): FlagSpec {
  return {
    names: [option.short, option.long].filter((name) => name !== undefined),
    description: option.description,
    value: option.required ? describeValue(option, option.flags.replace(/^[^<]*/, "")) : undefined,
  };
}

function describeValue({ argChoices }: Argument | Option, placeholder: string): ValueSpec {
  return argChoices ?? (PATH_PLACEHOLDER.test(placeholder) ? "path" : "free");
}
