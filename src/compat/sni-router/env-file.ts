import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import { type EnvVars, isSniRouterVariable } from "./variables.ts";

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)\s*(?:[=:][ \t]*(.*))?$/s;
const QUOTED = { '"': /^"((?:[^"\\]|\\.)*)"/s, "'": /^'([^']*)'/ };
/** A literal dollar sign becomes $$, which interpolation turns back. */
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", $: "$$", '"': '"', "\\": "\\" };
const MAX_VALUE_LINES = 100_000;

export type EnvLookup = (name: string) => string | undefined;

const REFERENCE = /\$(?:\$|([A-Za-z_]\w*)|\{(\w+)(?:(:?)([-+?])([^${}]*))?\}|\{)/g;

/** Reads a .env file as Compose does. Errors never show a value, which may be a secret. */
export function readEnvFile(text: string, inherited: EnvLookup, report: ImportReport): EnvVars {
  const environment: EnvVars = new Map();
  const lookup: EnvLookup = (name) => inherited(name) ?? environment.get(name)?.value;
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    if (/^\s*(?:#|$)/.test(lines[index] as string)) continue;
    const [, name, rest] = ASSIGNMENT.exec(lines[index] as string) ?? [];
    if (name === undefined) {
      const fix = "Write NAME=value, and quote a value of several lines.";
      report.error({ line }, "this line sets no variable", fix);
      continue;
    }

    const origin = { line, label: name };
    let template = rest?.replace(/(?:^|\s+)#.*/s, "").trimEnd();
    const quote = rest?.[0];
    if (quote === '"' || quote === "'") {
      const match =
        QUOTED[quote].exec(rest as string) ??
        QUOTED[quote].exec([rest, ...lines.slice(line, line + MAX_VALUE_LINES)].join("\n"));
      if (!match) {
        report.error(origin, "a quote is never closed", `Add the closing ${quote}.`);
        break;
      }
      const [quoted, body = ""] = match;
      index += quoted.split("\n").length - 1;
      if (!/^[ \t]*(?:#|\n|$)/.test(match.input.slice(quoted.length)))
        report.error(origin, "text follows the closing quote", "Quote the whole value.");
      template =
        quote === "'"
          ? body.replaceAll("$", "$$$$")
          : body.replace(/\\(.)/g, (pair, character) => ESCAPES[character] ?? pair);
    }

    const value =
      template === undefined ? inherited(name) : catchValueError(() => interpolate(template, lookup));
    if (typeof value === "string") environment.set(name, { value, line });
    else if (value && isSniRouterVariable(name)) report.error(origin, value.message, value.fix);
  }
  return environment;
}

/** Expands `$NAME` and `${NAME:-default}` as Compose does. An unset or nested variable throws a ValueError. */
export function interpolate(text: string, lookup: EnvLookup): string {
  return text.replace(REFERENCE, (whole, bare, braced, colon, operator, word) => {
    if (whole === "$$") return "$";
    const name = bare ?? braced;
    if (name === undefined)
      throw new ValueError(
        "a reference to a variable is nested or malformed",
        "Write the value out, or $$ for a dollar sign.",
      );
    const value = lookup(name);
    const isSet = value !== undefined && !(colon && value === "");
    if (operator === "+") return isSet ? word : "";
    if (isSet) return value;
    if (operator === "-") return word;
    // A name without braces is not shown, since it may be the end of a password that contains a $.
    throw new ValueError(
      `it refers to ${braced ?? "a variable"}, which is not set`,
      "Set that for this command, or write $$ for a dollar sign.",
    );
  });
}
