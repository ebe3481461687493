import { quote, suggestChoice } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";
import { parseGoString } from "./go-strconv.ts";

/** A flag has the type of its default. Those that are lists may be repeated. */
const DEFAULTS = {
  "dns-address": "0.0.0.0",
  "dns-port": "53",
  "http-address": "0.0.0.0",
  "http-port": "80",
  "tls-address": "0.0.0.0",
  "tls-port": "443",
  "dns-upstream": "8.8.8.8",
  "dns-redirect-ipv4-to": "",
  "dns-redirect-ipv6-to": "",
  "dns-redirect-rule": [] as string[],
  "dns-drop-rule": [] as string[],
  "block-rule": [] as string[],
  "drop-rule": [] as string[],
  "forward-proxy": "",
  "forward-rule": [] as string[],
  "bandwidth-rate": "0",
  "bandwidth-rule": [] as string[],
  verbose: false,
  output: "",
  version: false,
  help: false,
};

export type AmeshkovFlags = typeof DEFAULTS & {
  /** Positional arguments are ignored. For each one, this holds the flag that came before it. */
  strays: (string | undefined)[];
};

const FLAG = /^--?[^-]/;
const NUMERIC_FLAG = /-(?:port|rate)$/;

/** Parses the flags as jessevdk/go-flags does. A UserError never shows a value, which may hold a password. */
export function parseAmeshkovFlags(args: readonly string[]): AmeshkovFlags {
  const values: Record<string, string | boolean | string[]> = { ...DEFAULTS };
  const strays: AmeshkovFlags["strays"] = [];
  const rest = [...args];
  let lastFlag: string | undefined;

  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (arg === "--") strays.push(...rest.splice(0).map(() => arg));
    else if (!FLAG.test(arg)) strays.push(lastFlag);
    else {
      const [, flag = "", inline] = /^([^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
      const name = flagName(flag);
      const previous = values[name];
      lastFlag = flag;
      if (typeof previous === "boolean") {
        if (inline !== undefined) throw new UserError(`${flag} takes no value.`);
        values[name] = true;
        continue;
      }
      const value = unquote(flag, inline ?? takeValue(flag, rest));
      values[name] = Array.isArray(previous) ? [...previous, value] : value;
    }
  }
  return { ...values, strays } as AmeshkovFlags;
}

function flagName(flag: string): string {
  const name = flag === "-h" ? "help" : flag.replace(/^--/, "");
  if (Object.hasOwn(DEFAULTS, name)) return name;
  const known = Object.keys(DEFAULTS).map((each) => `--${each}`);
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
