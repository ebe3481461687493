import { readFlags } from "../compat/ameshkov/flags.ts";
import { translateAmeshkov } from "../compat/ameshkov/translate.ts";
import { buildDraft, tidy } from "../compat/build.ts";
import type { Draft } from "../compat/draft.ts";
import { readText } from "../compat/read-text.ts";
import { translateSniRouterFile } from "../compat/sni-router/from-file.ts";
import { translateSniRouter } from "../compat/sni-router/translate.ts";
import { fromProcess } from "../compat/sni-router/variables.ts";
import { translateSniproxy } from "../compat/sniproxy/translate.ts";
import { writeYaml } from "../compat/write-yaml.ts";
import { formatProblem } from "../model/problem.ts";
import { UserError, WRONG_USAGE } from "../text/user-error.ts";

export function importSniproxy(file: string): void {
  print(translateSniproxy(readOrThrow(file)).draft, file);
}

export function importSniRouter(file: string | undefined, service: string | undefined): void {
  if (file !== undefined)
    print(
      translateSniRouterFile(readOrThrow(file), file, (name) => process.env[name], service),
      file,
    );
  else if (service !== undefined) throw new UserError("--service needs a Compose file.", WRONG_USAGE);
  else print(translateSniRouter(fromProcess(process.env)), "environment");
}

export function importAmeshkov(args: string[]): void {
  print(translateAmeshkov(readFlags(args)), "flags");
}

function readOrThrow(file: string): string {
  const text = readText(file);
  if (typeof text !== "string") throw new UserError(formatProblem(file, text));
  return text;
}

/** Nothing reaches stdout unless the whole set-up can be honoured. */
function print(draft: Draft, from: string): void {
  const { config, problems } = buildDraft(draft);
  if (!config) throw new UserError(problems.map((problem) => formatProblem(from, problem)).join("\n"));
  process.stdout.write(writeYaml(draft));

  const notes = tidy([...problems, ...draft.mistakes]).map((problem) => formatProblem(from, problem));
  if (config.stats?.password !== undefined || config.routes.some(({ via }) => via?.credentials))
    notes.push("warning: the YAML holds a password. Keep its file private.");
  notes.push(`Differences from ${draft.tool}:`, ...Array.from(draft.differences, (text) => `  - ${text}`));
  process.stderr.write(`${notes.join("\n")}\n`);
}
