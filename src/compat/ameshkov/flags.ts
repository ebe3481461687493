// The command line of ameshkov/sniproxy.
import { parseArgs } from "node:util";
import { quote, suggest } from "../../config/problem.ts";
import { UserError } from "../../text/user-error.ts";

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

export type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>["values"];

/** Throws a UserError that repeats no value, since a proxy's URL may hold a password. */
export function readFlags(args: string[]): Flags {
  const { tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind === "positional")
      throw new UserError(
        `${quote(token.value)} follows no flag. Quote patterns, so that the shell leaves * alone.`,
      );
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(OPTIONS, name)) {
      const known = Object.keys(OPTIONS).map((option) => `--${option}`);
      throw new UserError(`unknown flag ${quote(rawName)}. ${suggest(rawName, known)}`);
    }
    if (OPTIONS[name as keyof typeof OPTIONS].type === "boolean") {
      if (value !== undefined) throw new UserError(`${rawName} takes no value.`);
    } else if (value === undefined || (!inlineValue && /^-./.test(value)))
      throw new UserError(`${rawName} needs a value.`);
  }
  return parseArgs({ args, options: OPTIONS }).values;
}
