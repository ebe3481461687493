import { parseIp } from "./ip.ts";

export const MAX_NAME_LENGTH = 253;

const LABELS = /^[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*$/;
const DECORATED = /^(?:\[(.+)\]|([^:]+))(?::\d{0,5})?$/;
const NON_ASCII = /[\u0080-\uffff]/;
// The URL parser would read these as syntax and return only a part of the name.
const URL_SYNTAX = /[^\w.\u0080-\uffff-]/;

/**
 * The form in which names are compared: lower-case punycode without a final dot, or a canonical IP.
 * Undefined if the text is not a host name. The result is safe to print anywhere.
 */
export function normalizeName(text: string): string | undefined {
  if (text.length <= MAX_NAME_LENGTH && LABELS.test(text)) return text;
  if (text.length > MAX_NAME_LENGTH + 1) return undefined;
  if (text.includes(":")) return parseIp(text);
  if (URL_SYNTAX.test(text)) return undefined;
  const ascii = NON_ASCII.test(text) ? toPunycode(text) : text.toLowerCase();
  const name = ascii.endsWith(".") ? ascii.slice(0, -1) : ascii;
  return name.length <= MAX_NAME_LENGTH && LABELS.test(name) ? name : undefined;
}

/**
 * The name that a client asks for, as routes see it. Some clients add a port, or put an IP in brackets.
 * With `asSent`, a valid name keeps its spelling unless that is not ASCII, and is as safe to print.
 */
export function readServerName(sent: string, asSent: boolean): string | undefined {
  let name = normalizeName(sent);
  if (name === undefined) {
    const [, bracketed, bare] = DECORATED.exec(sent) ?? [];
    name = normalizeName(bracketed ?? bare ?? "");
  }
  return name !== undefined && asSent && !NON_ASCII.test(sent) ? sent : name;
}

/** Empty if the text has no such form. `node:url` is loaded only then, since few names need it. */
export function toPunycode(text: string): string {
  return process.getBuiltinModule("node:url").domainToASCII(text);
}
