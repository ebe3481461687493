import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { isNode, LineCounter, parseDocument } from "yaml";
import { formatProblem, quote, suggestChoice } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { describeError } from "../../text/errors.ts";
import { isRecord } from "../../util/is-record.ts";
import { ImportReport } from "../import-report.ts";
import { readImportFile } from "../read-file.ts";
import { type EnvLookup, interpolate, readEnvFile } from "./env-file.ts";
import { type EnvVars, isSniRouterVariable } from "./variables.ts";

type Mapping = Record<string, unknown>;
type EnvEntry = [yamlKey: string | number, variable: string, raw: string | undefined];

/** Returns the environment of the service that runs sni-router, or undefined after an error. */
export function readComposeFile(
  text: string,
  options: { directory: string; lookup: EnvLookup; service?: string },
  report: ImportReport,
): EnvVars | undefined {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: "error" });
  const [error] = document.errors;
  if (error) {
    const reason = error.code.toLowerCase().replaceAll("_", " ");
    return report.error(lineCounter.linePos(error.pos[0]), `this is not valid YAML (${reason})`);
  }
  let data: unknown;
  try {
    data = document.toJS();
  } catch (cause) {
    return report.error({}, `this is not valid YAML: ${describeError(cause)}`);
  }
  const services = isRecord(data) && isRecord(data.services) ? data.services : {};
  const name = report.attempt({}, () => chooseService(services, options.service));
  if (name === undefined) return undefined;
  const service = services[name] as Mapping;
  const lineOf = (...path: unknown[]): number | undefined => {
    const node = document.getIn(["services", name, ...path], true);
    return isNode(node) && node.range ? lineCounter.linePos(node.range[0]).line : undefined;
  };

  const loadEnvFile = (file: string, required: boolean, lookup: EnvLookup, line?: number): EnvVars => {
    const path = resolve(options.directory, file);
    if (!required && !existsSync(path)) return new Map();
    const fileReport = new ImportReport();
    const content = readImportFile(path);
    const variables = typeof content === "string" ? readEnvFile(content, lookup, fileReport) : new Map();
    for (const problem of typeof content === "string" ? fileReport.problems : [content])
      report.error({ line }, formatProblem(file, problem));
    return variables;
  };
  const project = loadEnvFile(".env", false, options.lookup);
  const lookup: EnvLookup = (variable) => options.lookup(variable) ?? project.get(variable)?.value;

  const environment: EnvVars = new Map();
  for (const item of [service.env_file ?? []].flat()) {
    const { path, required } = isRecord(item) ? item : { path: item, required: true };
    const line = lineOf("env_file");
    for (const [variable, { value }] of loadEnvFile(String(path), required !== false, lookup, line))
      environment.set(variable, { value, line });
  }
  for (const [key, variable, raw] of listEnvironment(service)) {
    if (!isSniRouterVariable(variable)) continue;
    const line = lineOf("environment", key);
    const value = report.attempt({ line, label: variable }, () =>
      raw === undefined ? lookup(variable) : interpolate(raw, lookup),
    );
    if (value !== undefined) environment.set(variable, { value, line });
  }
  if (service.extends) {
    const fix = "Import what `docker compose config` prints.";
    report.error({ line: lineOf("extends") }, "extends is not followed", fix);
  }
  return environment;
}

/** Lists `environment`, which is a map or a list of `NAME=value`. A name without a value inherits one. */
function listEnvironment({ environment }: Mapping): EnvEntry[] {
  if (Array.isArray(environment)) {
    return environment.map((item, index) => {
      const [, variable = "", raw] = /^([^=]*)(?:=(.*))?$/s.exec(String(item)) ?? [];
      return [index, variable, raw];
    });
  }
  const entries = Object.entries(isRecord(environment) ? environment : {});
  return entries.map(([key, value]) => [key, key, value === null ? undefined : String(value)]);
}

/** Throws a ValueError unless exactly one service qualifies. */
function chooseService(services: Mapping, requested: string | undefined): string {
  const names = Object.keys(services).filter((name) => isRecord(services[name]));
  if (names.length === 0)
    throw new ValueError("the file has no services", "Name a Compose file or a .env file.");
  if (requested !== undefined) {
    if (names.includes(requested)) return requested;
    throw new ValueError(`there is no service ${quote(requested)}`, suggestChoice(requested, names));
  }
  const routers = names.filter((name) => runsSniRouter(services[name] as Mapping));
  const candidates = routers.length > 0 ? routers : names;
  if (candidates.length === 1) return candidates[0] as string;
  const fix = `Add --service with one of: ${candidates.join(", ")}.`;
  throw new ValueError("it is unclear which service runs sni-router", fix);
}

function runsSniRouter(service: Mapping): boolean {
  const setsDefault = listEnvironment(service).some(([, variable]) => variable === "SNI_DEFAULT");
  return setsDefault || String(service.image).includes("sni-router");
}
