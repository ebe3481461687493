// The parts of the manual page that come from the definitions of the commands.

import type { Command, Option } from "commander";
import { bold, codeBlock, definition, escapeRoff, italic, paragraph, section } from "./roff.ts";

/** A line of help such as "--tls-address IP, --tls-port PORT   what they do". */
const FLAG_LINE = /^((?:(?:, )?-[\w-]+(?: [A-Z:]+\b)?)+) +(.*)/;

/** A subsection for each command under `parent`, at any depth. */
export function renderCommands(parent: Command): string[] {
  return parent.commands.flatMap((command) => [renderCommand(command), ...renderCommands(command)]);
}

function renderCommand(command: Command): string {
  const help = command.createHelp();
  const aliases = command.aliases().map((alias) => ` Also called \`${alias}\`.`);
  return section(".SS", pathOf(command).replace(/^\S+ /, ""), [
    renderUsage(command),
    paragraph(toSentence(command.description()) + aliases.join("")),
    ...command.registeredArguments.map((argument) =>
      definition(italic(argument.name()), toSentence(help.argumentDescription(argument))),
    ),
    ...renderOptions(command, command.options),
    ...renderAfterHelp(command),
  ]);
}

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}

export function renderUsage(command: Command): string {
  return `${bold(pathOf(command))} ${renderSyntax(command.usage())}`;
}

export function renderOptions(command: Command, options: readonly Option[]): string[] {
  const help = command.createHelp();
  return options.map((option) =>
    definition(renderSyntax(option.flags), toSentence(help.optionDescription(option))),
  );
}

/** The notes, lists of flags and examples that end the command's help. */
export function renderAfterHelp(command: Command): string[] {
  let help = "";
  // Commander gives out this text only by printing it.
  command.configureOutput({ writeOut: (text) => (help += text), getOutHasColors: () => false }).outputHelp();
  const blocks = help.slice(command.helpInformation().length).trim().split("\n\n").filter(Boolean);
  return blocks.flatMap((block) => {
    const [title = "", ...lines] = block.split("\n").map((line) => line.trim());
    if (!title.endsWith(":")) return paragraph(block);
    const flags = lines.map((line) => FLAG_LINE.exec(line));
    if (flags.every((flag) => flag !== null)) {
      const list = flags.map(([, term = "", text = ""]) => definition(renderSyntax(term), toSentence(text)));
      return [paragraph(title), ...list];
    }
    // The program's own examples have a section, which has this title already.
    return command.parent ? [paragraph(title), codeBlock(lines)] : codeBlock(lines);
  });
}

/** Flags are bold, and the words that stand for values are italic, without Commander's angle brackets. */
function renderSyntax(syntax: string): string {
  return syntax.replace(/[<>]/g, "").replace(/\w[\w-]*|-[\w-]+|./g, (token) => {
    if (token.startsWith("-")) return bold(token);
    return /^\w/.test(token) ? italic(token) : escapeRoff(token);
  });
}

/** Turns a phrase of the help into a sentence. One that starts with syntax, as "ip[:port]" does, keeps its case. */
function toSentence(phrase: string): string {
  const text = phrase.replace(/^\((.*)\)$/, "$1").replace(/^[a-z](?=[a-z']*[ ,:])/, (it) => it.toUpperCase());
  return text.endsWith(".") ? text : `${text}.`;
}
