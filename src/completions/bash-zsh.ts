// Both scripts find the command among the words typed so far, then offer what that command takes.
import type { CommandSpec, ValueSpec } from "./describe-commands.ts";

interface Dialect {
  offerWords(entries: [word: string, description?: string][]): string;
  offerPaths: string;
}

export function bashScript(specs: CommandSpec[]): string {
  const dialect: Dialect = {
    offerWords: (entries) =>
      `COMPREPLY=($(compgen -W ${quote(entries.map(([word]) => word).join(" "))} -- "$current"))`,
    offerPaths: "compopt -o default",
  };
  return `_sni_edge() {
  local current=$2 previous=$3 at=sni-edge word
  COMPREPLY=()
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
${sharedBody(specs, dialect)}
}
complete -F _sni_edge sni-edge
`;
}

export function zshScript(specs: CommandSpec[]): string {
  const dialect: Dialect = {
    offerWords: (entries) =>
      `offers=(${entries.map((entry) => quote(entry.join(":"))).join(" ")}); _describe sni-edge offers`,
    offerPaths: "_files",
  };
  return `#compdef sni-edge
_sni_edge() {
  local current=$words[CURRENT] previous=$words[CURRENT-1] at=sni-edge word
  local -a offers
  for word in "\${(@)words[2,CURRENT-1]}"; do
${sharedBody(specs, dialect)}
}
# Loaded from $fpath, this file runs during a completion; sourced, it does not.
if (( $+compstate )); then _sni_edge "$@"; else compdef _sni_edge sni-edge; fi
`;
}

/** Renders the body of both scripts' loop, and the `case` that makes the offer. */
function sharedBody(specs: CommandSpec[], dialect: Dialect): string {
  const offer = (value: ValueSpec): string => {
    if (value === "free") return ":";
    return value === "path" ? dialect.offerPaths : dialect.offerWords(value.map((word) => [word]));
  };
  const cases = specs.flatMap(({ path, commands, flags, argument }) => {
    const branch = (pattern: string, code: string): string => `    ${pattern}) ${code} ;;`;
    const after = (name: string): string => `${quote(`${path}|${name}|`)}*`;
    const named = flags.flatMap(({ names, description }) =>
      names.map((name): [string, string] => [name, description]),
    );
    return [
      ...flags.flatMap(({ names, value }) => (value ? branch(names.map(after).join("|"), offer(value)) : [])),
      branch(`${quote(`${path}|`)}*"|-"*`, dialect.offerWords(named)),
      branch(`${quote(`${path}|`)}*`, commands.length > 0 ? dialect.offerWords(commands) : offer(argument)),
    ];
  });
  return `    case "$at $word" in ${specs.map(({ path }) => quote(path)).join("|")}) at="$at $word" ;; esac
  done
  case "$at|$previous|$current" in
${cases.join("\n")}
  esac`;
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
