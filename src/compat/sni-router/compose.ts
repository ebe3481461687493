// The environment of the service in a Compose file that runs sni-router.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { isNode, LineCounter, parseDocument } from "yaml";
import { formatProblem, quote, suggest } from "../../model/problem.ts";
import { describeError } from "../../text/errors.ts";
import { isRecord } from "../../util/is-record.ts";
import { Draft } from "../draft.ts";
import { readText } from "../read-text.ts";
import { readEnvFile } from "./env-file.ts";
import { interpolate, type LookUp } from "./interpolate.ts";
import { type Environment, isRouterVariable } from "./variables.ts";

export interface ComposeOptions {
  directory: string;
  lookUp: LookUp;
  service?: string;
}

type Service = Record<string, unknown>;

export function readCompose(text: string, options: ComposeOptions, draft: Draft): Environment | undefined {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: "error" });
  const [error] = document.errors;
  if (error) {
    const what = error.code.toLowerCase().replaceAll("_", " ");
    return draft.error({ line: lineCounter.linePos(error.pos[0]).line }, `this is not valid YAML (${what})`);
  }
  let data: unknown;
  try {
    data = document.toJS();
  } catch (cause) {
    return draft.error({}, `this is not valid YAML: ${describeError(cause)}`);
  }
  const services = isRecord(data) && isRecord(data.services) ? data.services : {};
  const name = chooseService(services, options.service, draft);
  if (name === undefined) return undefined;
  const service = services[name] as Service;
  const lineOf = (...path: unknown[]): number | undefined => {
    const node = document.getIn(["services", name, ...path], true);
    return isNode(node) && node.range ? lineCounter.linePos(node.range[0]).line : undefined;
  };

  const readBeside = (file: string, required: boolean, lookUp: LookUp, line?: number): Environment => {
    const path = resolve(options.directory, file);
    if (!required && !existsSync(path)) return new Map();
    const inner = new Draft(draft.tool);
    const content = readText(path);
    const found = typeof content === "string" ? readEnvFile(content, lookUp, inner) : new Map();
    for (const problem of typeof content === "string" ? inner.problems : [content])
      draft.error({ line }, formatProblem(file, problem));
    return found;
  };
  const project = readBeside(".env", false, options.lookUp);
  const lookUp: LookUp = (variable) => options.lookUp(variable) ?? project.get(variable)?.value;

  const environment: Environment = new Map();
  for (const item of [service.env_file ?? []].flat()) {
    const { path, required } = isRecord(item) ? item : { path: item, required: true };
    const line = lineOf("env_file");
    for (const [variable, { value }] of readBeside(String(path), required !== false, lookUp, line))
      environment.set(variable, { value, line });
  }
  for (const { key, variable, written } of entriesOf(service)) {
    if (!isRouterVariable(variable)) continue;
    const line = lineOf("environment", key);
    const value = draft.attempt({ line, label: variable }, () =>
      written === undefined ? lookUp(variable) : interpolate(written, lookUp),
    );
    if (value !== undefined) environment.set(variable, { value, line });
  }
  if (service.extends) draft.error({ line: lineOf("extends") }, "extends is not followed", FLATTEN);
  return environment;
}

const FLATTEN = "Import what `docker compose config` prints.";

/** `environment` is a map, or a list of `NAME=value`. A name without a value passes on the caller's. */
function entriesOf({ environment }: Service): { key: string | number; variable: string; written?: string }[] {
  if (Array.isArray(environment)) {
    return environment.map((item, key) => {
      const [, variable = "", written] = /^([^=]*)(?:=(.*))?$/s.exec(String(item)) ?? [];
      return { key, variable, written };
    });
  }
  return Object.entries(isRecord(environment) ? environment : {}).map(([key, value]) => ({
    key,
    variable: key,
    written: value === null ? undefined : String(value),
  }));
}

function chooseService(
  all: Record<string, unknown>,
  asked: string | undefined,
  draft: Draft,
): string | undefined {
  const names = Object.keys(all).filter((name) => isRecord(all[name]));
  if (names.length === 0)
    return draft.error({}, "the file has no services", "Name a Compose file or a .env file.");
  if (asked !== undefined)
    return names.includes(asked)
      ? asked
      : draft.error({}, `there is no service ${quote(asked)}`, suggest(asked, names));
  const routers = names.filter((name) => {
    const service = all[name] as Service;
    return (
      String(service.image).includes("sni-router") ||
      entriesOf(service).some(({ variable }) => variable === "SNI_DEFAULT")
    );
  });
  const candidates = routers.length > 0 ? routers : names;
  if (candidates.length === 1) return candidates[0];
  return draft.error(
    {},
    "it is unclear which service runs sni-router",
    `Add --service with one of: ${candidates.join(", ")}.`,
  );
}
