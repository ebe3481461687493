import { parseIp } from "../../address/ip.ts";
import { MAX_NAME_LENGTH, normalizeName } from "../../address/name.ts";
import { quote } from "../problem.ts";
import { readIp, refuseList, refuseUrl, refuseZone } from "./address.ts";
import { ValueError } from "./value-error.ts";

// No top-level domain is a number, and resolvers read such names as octal, hexadecimal or short IPs.
const ENDS_IN_NUMBER = /(?:^|\.)(?:\d+|0x[\da-f]+)\.?$/i;

/** Reads a host as a normalized name, or as a canonical IP that may have a zone. */
export function readHostname(text: string): string {
  if (ENDS_IN_NUMBER.test(text) || /[:[]/.test(text)) return readIp(text);
  const name = normalizeName(text);
  if (name !== undefined) return name;
  const fix = /[“”„‘’"']/.test(text)
    ? "Use a pair of straight quotes, or none."
    : `Use letters, digits, - and _ between single dots: at most 63 in a row and ${MAX_NAME_LENGTH} in all.`;
  throw new ValueError(`${quote(text)} is not a host name`, fix);
}

/** Reads an item of a route's `host`, which is a name with or without `*.` before it. */
export function readRouteHost(text: string): string {
  refuseUrl(text);
  refuseList(text);
  if (text === "*")
    throw new ValueError("host cannot be * alone", "Write default: true to take every other name.");
  const wildcard = text.startsWith("*.");
  const name = wildcard ? text.slice(2) : text;
  if (/[\\^$(|]/.test(name))
    throw new ValueError(`${quote(text)} is a regular expression`, "Write regex: in place of host:.");
  if (/[*?]/.test(name))
    throw new ValueError(
      `${quote(text)} has a wildcard other than a leading *.`,
      "Write *.example.com, or glob: in place of host:. An alias needs its &anchor above it.",
    );
  if (text.startsWith("."))
    throw new ValueError(`${quote(text)} starts with a dot`, "Put * before it to take its subdomains.");
  if (/^[^:]+:\d+$/.test(name))
    throw new ValueError(`${quote(text)} has a port`, "Remove it: the listener sets the port.");
  const host = refuseZone(readHostname(name));
  if (wildcard && parseIp(host) !== undefined)
    throw new ValueError("an IP address has no subdomains", "Remove the wildcard.");
  return wildcard ? `*.${host}` : host;
}
