import { parseIp } from "./ip.ts";
import { parseZonedIp } from "./zone.ts";

export const MAX_NAME_LENGTH = 253;

const LABELS = /^[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*$/;
const HOST_WITH_PORT = /^(?:\[(.+)\]|([^:]+))(?::\d{0,5})?$/;
const NON_ASCII = /[\u0080-\uffff]/;
// The URL parser would read these as syntax and return only a part of the name.
const URL_SYNTAX = /[^\w.\u0080-\uffff-]/;

/**
 * Returns the form in which names are compared: lower-case punycode without a final dot, or a canonical IP. The result
 * is safe to print, and is undefined if the text is not a host name.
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
 * Normalizes the name that a client sent, dropping any port or brackets. With `asSent`, a valid ASCII name is returned
 * unchanged, and is still safe to print.
 */
export function readServerName(sent: string, asSent: boolean): string | undefined {
  let name = normalizeName(sent);
  if (name === undefined) {
    const [, bracketed, bare] = HOST_WITH_PORT.exec(sent) ?? [];
    name = normalizeName(bracketed ?? bare ?? "");
  }
  return name !== undefined && asSent && !NON_ASCII.test(sent) ? sent : name;
}

/** Returns "" if the text has no punycode form. `node:url` is loaded lazily, since few names need it. */
export function toPunycode(text: string): string {
  return process.getBuiltinModule("node:url").domainToASCII(text);
}

/** Returns the host to send as a TLS server name, or undefined for an IP, which may not be (RFC 6066, section 3). */
export function toSniName(host: string): string | undefined {
  return parseZonedIp(host) === undefined ? host : undefined;
}
