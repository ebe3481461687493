import type { CommandSpec, ValueSpec } from "./describe-commands.ts";

export function fishScript(specs: CommandSpec[]): string {
  const rules = specs.flatMap(({ path, commands, flags, argument }) => {
    const complete = `complete -c sni-edge -n ${quote(`__sni_edge_is_at ${quote(path)}`)}`;
    return [
      ...commands.map(([name, description]) => `${complete} -a ${quote(name)} -d ${quote(description)}`),
      ...flags.map(({ names, description, value }) => {
        const spellings = names.map((name) =>
          name.replace(/^--?/, (dashes) => (dashes === "--" ? "-l " : "-s ")),
        );
        return `${complete} ${spellings.join(" ")}${value ? ` -r ${offer(value)}` : ""} -d ${quote(description)}`;
      }),
      ...(argument === "free" ? [] : [`${complete} ${offer(argument)}`]),
    ];
  });
  return `function __sni_edge_is_at
  set -l at sni-edge
  for word in (commandline -opc)[2..]
    if contains -- "$at $word" ${specs.map(({ path }) => quote(path)).join(" ")}
      set at "$at $word"
    end
  end
  test "$at" = "$argv[1]"
end
complete -c sni-edge -f
${rules.join("\n")}
`;
}

function offer(value: ValueSpec): string {
  if (value === "free") return "-f";
  return value === "path" ? "-F" : `-f -a ${quote(value.join(" "))}`;
}

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}
