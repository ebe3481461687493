import type { Argument, Command, Option } from "commander";

/** What may be typed for a value: one of some words, a path, or anything. */
export type Value = readonly string[] | "path" | "free";

export interface Flag {
  /** Such as `-c` and `--config`. */
  names: string[];
  description: string;
  /** Absent if it takes none. */
  value?: Value;
}

/** A command, as far as a shell needs to know it. */
export interface Outline {
  /** The words that lead to it, from the program's name on. */
  path: string;
  commands: { name: string; description: string }[];
  flags: Flag[];
  argument: Value;
}

const PATH_WORD = /file|path|binary|dir/i;

/** The command and everything below it. */
export function outline(command: Command, path = command.name()): Outline[] {
  const help = command.createHelp();
  const children = help.visibleCommands(command);
  const options = [...help.visibleOptions(command), ...(command.parent ? globalOptions(command) : [])];
  const [first] = command.registeredArguments;
  return [
    {
      path,
      commands: children.map((child) => ({
        name: child.name(),
        description: child.summary() || child.description(),
      })),
      flags: options.map(describeFlag),
      argument: first ? describeValue(first, first.name()) : "free",
    },
    ...children.flatMap((child) => outline(child, `${path} ${child.name()}`)),
  ];
}

function globalOptions({ parent }: Command): Option[] {
  return parent ? [...parent.options.filter(({ hidden }) => !hidden), ...globalOptions(parent)] : [];
}

function describeFlag(option: Option): Flag {
  return {
    names: [option.short, option.long].filter((name) => name !== undefined),
    description: option.description,
    value: option.required ? describeValue(option, option.flags.replace(/^[^<]*/, "")) : undefined,
  };
}

function describeValue({ argChoices }: Argument | Option, placeholder: string): Value {
  return argChoices ?? (PATH_WORD.test(placeholder) ? "path" : "free");
}
