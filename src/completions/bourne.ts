// Bash and zsh. Both scripts find the command among the words so far, then offer what it takes.
import type { Outline, Value } from "./outline.ts";

interface Dialect {
  /** Code that offers these words, each with its description if it has one. */
  words(entries: [word: string, description?: string][]): string;
  paths: string;
}

export function bashScript(outlines: Outline[]): string {
  const dialect: Dialect = {
    words: (entries) =>
      `COMPREPLY=($(compgen -W ${quote(entries.map(([word]) => word).join(" "))} -- "$current"))`,
    paths: "compopt -o default",
  };
  return `_sni_edge() {
  local current=$2 previous=$3 at=sni-edge word
  COMPREPLY=()
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
${body(outlines, dialect)}
}
complete -F _sni_edge sni-edge
`;
}

export function zshScript(outlines: Outline[]): string {
  const dialect: Dialect = {
    words: (entries) =>
      `offers=(${entries.map((entry) => quote(entry.join(":"))).join(" ")}); _describe sni-edge offers`,
    paths: "_files",
  };
  return `#compdef sni-edge
_sni_edge() {
  local current=$words[CURRENT] previous=$words[CURRENT-1] at=sni-edge word
  local -a offers
  for word in "\${(@)words[2,CURRENT-1]}"; do
${body(outlines, dialect)}
}
# Loaded from $fpath, this file runs during a completion; sourced, it does not.
if (( $+compstate )); then _sni_edge "$@"; else compdef _sni_edge sni-edge; fi
`;
}

function body(outlines: Outline[], dialect: Dialect): string {
  const offer = (value: Value): string =>
    value === "free" ? ":" : value === "path" ? dialect.paths : dialect.words(value.map((word) => [word]));
  const cases = outlines.flatMap(({ path, commands, flags, argument }) => {
    const branch = (pattern: string, code: string): string => `    ${pattern}) ${code} ;;`;
    const after = (name: string): string => `${quote(`${path}|${name}|`)}*`;
    const named = flags.flatMap(({ names, description }) =>
      names.map((name): [string, string] => [name, description]),
    );
    return [
      ...flags.flatMap(({ names, value }) => (value ? branch(names.map(after).join("|"), offer(value)) : [])),
      branch(`${quote(`${path}|`)}*"|-"*`, dialect.words(named)),
      branch(
        `${quote(`${path}|`)}*`,
        commands.length > 0
          ? dialect.words(commands.map((it) => [it.name, it.description]))
          : offer(argument),
      ),
    ];
  });
  return `    case "$at $word" in ${outlines.map(({ path }) => quote(path)).join("|")}) at="$at $word" ;; esac
  done
  case "$at|$previous|$current" in
${cases.join("\n")}
  esac`;
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
