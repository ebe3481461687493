import { parseAmeshkovFlags } from "../../compat/ameshkov/flags.ts";
import { translateAmeshkov } from "../../compat/ameshkov/translate.ts";
import { buildImportedConfig, sortUniqueProblems } from "../../compat/build.ts";
import type { ImportedConfig } from "../../compat/imported-config.ts";
import { readImportFile } from "../../compat/read-file.ts";
import { renderImportedYaml } from "../../compat/render-yaml.ts";
import { translateSniRouter } from "../../compat/sni-router/translate.ts";
import { translateSniRouterFile } from "../../compat/sni-router/translate-file.ts";
import { toEnvVars } from "../../compat/sni-router/variables.ts";
import { translateSniproxy } from "../../compat/sniproxy/translate.ts";
import { formatProblem, problemsError } from "../../model/problem.ts";
import { EXIT_USAGE, UserError } from "../../text/user-error.ts";

export function importSniproxy(file: string): void {
  print(translateSniproxy(readOrThrow(file)).imported, file);
}

export function importSniRouter(file: string | undefined, service: string | undefined): void {
  if (file !== undefined) {
    const imported = translateSniRouterFile(readOrThrow(file), file, (name) => process.env[name], service);
    print(imported, file);
  } else if (service === undefined) print(translateSniRouter(toEnvVars(process.env)), "environment");
  else throw new UserError("--service needs a Compose file.", EXIT_USAGE);
}

export function importAmeshkov(args: string[]): void {
  print(translateAmeshkov(parseAmeshkovFlags(args)), "flags");
}

function readOrThrow(file: string): string {
  const text = readImportFile(file);
  if (typeof text !== "string") throw problemsError(file, [text]);
  return text;
}

/** Prints YAML on stdout and the differences on stderr. Prints no YAML unless the whole set-up is valid. */
function print(imported: ImportedConfig, origin: string): void {
  const { config, problems } = buildImportedConfig(imported);
  if (!config) throw problemsError(origin, problems);
  process.stdout.write(renderImportedYaml(imported));

  const warnings = sortUniqueProblems([...problems, ...imported.mistakes]);
  const notes = warnings.map((problem) => formatProblem(origin, problem));
  if (config.stats?.password !== undefined || config.routes.some(({ via }) => via?.credentials))
    notes.push("warning: the YAML holds a password. Keep its file private.");
  notes.push(`Differences from ${imported.tool}:`);
  for (const text of imported.differences) notes.push(`  - ${text}`);
  process.stderr.write(`${notes.join("\n")}\n`);
}
