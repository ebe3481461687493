// A .env file, as Compose reads it.
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";
import { interpolate, type LookUp } from "./interpolate.ts";
import { type Environment, isRouterVariable } from "./variables.ts";

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)\s*(?:[=:][ \t]*(.*))?$/s;
const QUOTED = { '"': /^"((?:[^"\\]|\\.)*)"/s, "'": /^'([^']*)'/ };
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", $: "$$", '"': '"', "\\": "\\" };
const MAX_VALUE_LINES = 100_000;

/** `text` has LF line ends. Errors never repeat a value, which may be a secret. */
export function readEnvFile(text: string, outer: LookUp, draft: Draft): Environment {
  const environment: Environment = new Map();
  const lookUp: LookUp = (name) => outer(name) ?? environment.get(name)?.value;
  const lines = text.split("\n");
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    if (/^\s*(?:#|$)/.test(lines[index] as string)) continue;
    const [, name, start] = ASSIGNMENT.exec(lines[index] as string) ?? [];
    if (name === undefined) {
      draft.error(
        { line },
        "this line sets no variable",
        "Write NAME=value, and quote a value of several lines.",
      );
      continue;
    }

    let template = start?.replace(/(?:^|\s+)#.*/s, "").trimEnd();
    const mark = start?.[0];
    if (mark === '"' || mark === "'") {
      const whole =
        QUOTED[mark].exec(start as string) ??
        QUOTED[mark].exec([start, ...lines.slice(line, line + MAX_VALUE_LINES)].join("\n"));
      if (!whole) {
        draft.error({ line, label: name }, "a quote is never closed", `Add the closing ${mark}.`);
        break;
      }
      const [written, body = ""] = whole;
      index += written.split("\n").length - 1;
      if (!/^[ \t]*(?:#|\n|$)/.test(whole.input.slice(written.length)))
        draft.error({ line, label: name }, "text follows the closing quote", "Quote the whole value.");
      template =
        mark === "'"
          ? body.replaceAll("$", "$$$$")
          : body.replace(/\\(.)/g, (pair, character) => ESCAPES[character] ?? pair);
    }

    try {
      const value = template === undefined ? outer(name) : interpolate(template, lookUp);
      if (value !== undefined) environment.set(name, { value, line });
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      if (isRouterVariable(name)) draft.error({ line, label: name }, error.message, error.fix);
    }
  }
  return environment;
}
