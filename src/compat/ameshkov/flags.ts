import type { parseArgs } from "node:util";
import { quote, suggestChoice } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { parseGoString } from "./go-strconv.ts";

const OPTIONS = {
  "dns-address": { type: "string", default: "0.0.0.0" },
  "dns-port": { type: "string", default: "53" },
  "http-address": { type: "string", default: "0.0.0.0" },
  "http-port": { type: "string", default: "80" },
  "tls-address": { type: "string", default: "0.0.0.0" },
  "tls-port": { type: "string", default: "443" },
  "dns-upstream": { type: "string", default: "8.8.8.8" },
  "dns-redirect-ipv4-to": { type: "string" },
  "dns-redirect-ipv6-to": { type: "string" },
  "dns-redirect-rule": { type: "string", multiple: true },
  "dns-drop-rule": { type: "string", multiple: true },
  "block-rule": { type: "string", multiple: true },
  "drop-rule": { type: "string", multiple: true },
  "forward-proxy": { type: "string" },
  "forward-rule": { type: "string", multiple: true },
  "bandwidth-rate": { type: "string", default: "0" },
  "bandwidth-rule": { type: "string", multiple: true },
  verbose: { type: "boolean" },
  output: { type: "string" },
  version: { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

export type AmeshkovFlags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>["values"] & {
  /** Positional arguments are ignored. For each one, this holds the flag that came before it. */
  strays: (string | undefined)[];
};

const FLAG = /^--?[^-]/;
const NUMERIC_FLAG = /-(?:port|rate)$/;

/** Parses the flags as jessevdk/go-flags does. A UserError never shows a value, which may hold a password. */
export function parseAmeshkovFlags(args: readonly string[]): AmeshkovFlags {
  const values: Record<string, string | boolean | string[]> = {};
  for (const [name, option] of Object.entries(OPTIONS))
    if ("default" in option) values[name] = option.default;
  const strays: AmeshkovFlags["strays"] = [];
  const rest = [...args];
  let lastFlag: string | undefined;

  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (arg === "--") strays.push(...rest.splice(0).map(() => arg));
    else if (!FLAG.test(arg)) strays.push(lastFlag);
    else {
      const [, flag = "", inline] = /^([^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
      const name = optionName(flag);
      const option = OPTIONS[name];
      lastFlag = flag;
      if (option.type === "boolean") {
        if (inline !== undefined) throw new UserError(`${flag} takes no value.`);
        values[name] = true;
        continue;
      }
      const value = unquote(flag, inline ?? takeValue(flag, rest));
      if ("multiple" in option) values[name] = [...((values[name] ?? []) as string[]), value];
      else values[name] = value;
    }
  }
  return { ...values, strays } as AmeshkovFlags;
}

function optionName(flag: string): keyof typeof OPTIONS {
  const name = flag === "-h" ? "help" : flag.replace(/^--/, "");
  if (Object.hasOwn(OPTIONS, name)) return name as keyof typeof OPTIONS;
  const known = Object.keys(OPTIONS).map((option) => `--${option}`);
  throw new UserError(`unknown flag ${quote(flag)}. ${suggestChoice(flag, known)}`);
}

function takeValue(flag: string, rest: string[]): string {
  const value = rest.shift() ?? "--";
  const isNegative = NUMERIC_FLAG.test(flag) && /^-\d/.test(value);
  if (value === "--" || (FLAG.test(value) && !isNegative)) throw new UserError(`${flag} needs a value.`);
  return value;
}

/** Removes the quotes that reach the program when no shell starts it, as in a Compose file's list. */
function unquote(flag: string, text: string): string {
  const value = text.startsWith('"') ? parseGoString(text) : text;
  if (value !== undefined) return value;
  throw new UserError(
    `the value of ${flag} starts with a quote, but is not one quoted string. Remove the quotes.`,
  );
}
