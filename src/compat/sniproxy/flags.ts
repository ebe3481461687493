import { parseArgs } from "node:util";
import { quote } from "../../model/problem.ts";
import { UserError } from "../../text/user-error.ts";

interface SniproxyFlags {
  file: string;
  foreground: boolean;
  /** Undefined means as many as the system allows. */
  descriptors: number | undefined;
  version: boolean;
  /** The positional arguments, which sniproxy ignores. */
  strays: string[];
}

const OPTIONS = {
  c: { type: "string", short: "c" },
  f: { type: "boolean", short: "f" },
  n: { type: "string", short: "n" },
  V: { type: "boolean", short: "V" },
} as const;

/** Parses as getopt does. Throws a UserError. */
export function parseSniproxyFlags(args: string[]): SniproxyFlags {
  const flags = { file: "/etc/sniproxy.conf", foreground: false, version: false, strays: [] as string[] };
  let limit = "65536";
  for (const token of parseArgs({ args, options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") flags.strays.push(token.value);
    if (token.kind !== "option") continue;
    const { name, rawName, value } = token;
    if (!Object.hasOwn(OPTIONS, name)) throw usageError(`unknown flag ${quote(rawName)}`);
    if (name === "V") return { ...flags, descriptors: undefined, version: true };
    if (name === "f") flags.foreground = true;
    else if (value === undefined) throw usageError(`${rawName} needs a value`);
    else if (name === "c") flags.file = value;
    else limit = value;
  }
  return { ...flags, descriptors: readLimit(limit) };
}

/** Parses as strtoul does: only the leading digits count, and a negative number wraps to a huge one. */
function readLimit(text: string): number | undefined {
  const limit = Number.parseInt(text, 10);
  if (!limit) throw usageError("-n takes a number of descriptors, such as 65536");
  return limit > 0 && limit < 2 ** 31 ? limit : undefined;
}

function usageError(cause: string): UserError {
  return new UserError(`${cause}\nUsage: sniproxy [-c FILE] [-f] [-n N] [-V]`);
}
