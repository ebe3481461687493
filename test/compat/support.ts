import { expect } from "bun:test";
import { buildImportedConfig } from "../../src/compat/build.ts";
import type { ImportedConfig } from "../../src/compat/imported-config.ts";
import { loadImportedConfig } from "../../src/compat/imported-source.ts";
import { renderImportedYaml } from "../../src/compat/render-yaml.ts";
import { parseConfig } from "../../src/config/parse.ts";
import type { Config } from "../../src/model/config.ts";
import { formatProblem, isError } from "../../src/model/problem.ts";
import { explainRoute } from "../../src/routing/explain.ts";
import { parseExplainQuery } from "../../src/routing/explain-query.ts";
import { Program, type ProgramOptions, SNI_EDGE } from "../support/program.ts";
import { until } from "../support/until.ts";

export const SEED = 5;

export const errorsOf = (imported: ImportedConfig) =>
  buildImportedConfig(imported)
    .problems.filter(isError)
    .map((problem) => formatProblem("f", problem))
    .join("\n");

export const warningsOf = (imported: ImportedConfig) =>
  imported.problems.map((problem) => formatProblem("f", problem)).join("\n");

export const mistakesOf = (imported: ImportedConfig) =>
  imported.mistakes.map((problem) => formatProblem("f", problem)).join("\n");

function outcome(config: Config, name: string, listener?: string): string {
  const { outcome, backends, via } = explainRoute(config, parseExplainQuery(config, { name, listener }));
  return outcome === "forward" ? backends.join() + (via ? ` via ${via}` : "") : outcome;
}

/** Builds the configuration. `where` routes a name, and checks that the printed YAML routes it the same. */
export function load(imported: ImportedConfig) {
  expect(errorsOf(imported)).toBe("");
  const config = loadImportedConfig(imported, "import").config as Config;
  const printed = parseConfig(renderImportedYaml(imported));
  expect(printed.problems.filter(isError)).toEqual([]);
  const where = (name: string, listener?: string) => {
    const direct = outcome(config, name, listener);
    expect(outcome(printed.config as Config, name, listener)).toBe(direct);
    return direct;
  };
  return { config, where };
}

/** Runs a command that stays in the foreground, until it logs that it is ready. */
export async function startReady(args: string[], options?: ProgramOptions, command = SNI_EDGE) {
  const program = new Program([...command, ...args], options);
  await until("the router to be ready", () => {
    if (program.status !== undefined) throw new Error(`it ended: ${program.stderr}`);
    return / ready: /.test(program.stdout + program.stderr);
  });
  return program;
}
