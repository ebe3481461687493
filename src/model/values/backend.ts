import { isIpv6, parseIp } from "../../address/ip.ts";
import { normalizeName } from "../../address/name.ts";
import { quote } from "../problem.ts";
import { readPort, readUnix, splitHostPort } from "./address.ts";
import { readHostname } from "./host.ts";
import { readSiteName } from "./site.ts";
import { ValueError } from "./value-error.ts";

/** A backend without a port is dialled on the listener's port. */
export type Backend = { kind: "unix"; path: string; site?: undefined } | NetworkBackend;

/** With `site`, that site resolves and dials it. */
type NetworkBackend = { port?: number; site?: string } & (
  | { kind: "ip"; ip: string }
  /** A final dot keeps the search domains from being tried. */
  | { kind: "hostname"; hostname: string }
  /** The client's name picks the host: `$1` to `$9` are captures, and `*` alone is the whole name. */
  | { kind: "template"; template: string }
);

const LOOPBACK = "127.0.0.1";
const CAPTURE = /\$([1-9])/g;

export function readBackend(text: string): Backend {
  const [, site, address] = /^site:([^/]*)\/(.+)$/is.exec(text) ?? [];
  if (site === undefined || address === undefined) return readUnix(text) ?? readNetworkBackend(text);
  return { ...readNetworkBackend(address), site: readSiteName(site) };
}

function readNetworkBackend(text: string): NetworkBackend {
  if (/^site:\D/i.test(text)) {
    const fix = "Write site:home/192.168.1.10:443, or put the site in via.";
    throw new ValueError(`${quote(text)} is a site without a backend`, fix);
  }
  if (/^:?\d+(?:-\d+)?$/.test(text))
    return { kind: "ip", ip: LOOPBACK, port: readPort(text.replace(":", "")) };
  const { host, ...port } = splitHostPort(text);
  if (/[*$]/.test(host)) return { kind: "template", template: readTemplate(host), ...port };
  const name = readHostname(host);
  if (isIpv6(name) || parseIp(name) !== undefined) return { kind: "ip", ip: name, ...port };
  return { kind: "hostname", hostname: host.endsWith(".") ? `${name}.` : name, ...port };
}

/** Returns the highest N among the `$N` of a template, or 0 if it has none. */
export function highestCapture(template: string): number {
  return Math.max(0, ...Array.from(template.matchAll(CAPTURE), ([, digit]) => Number(digit)));
}

function readTemplate(host: string): string {
  if (host === "*") return host;
  if (host.includes("*"))
    throw new ValueError(
      `${quote(host)} has a * beside other text`,
      "Use * alone for the requested name, or $1 for what a glob matched. An alias needs its &anchor above it.",
    );
  const template = host.replace(/\$\{([1-9])\}/g, "$$$1").toLowerCase();
  const sample = template.replace(CAPTURE, "a");
  if (sample.includes("$"))
    throw new ValueError(
      `${quote(host)} has a $ that is not a capture`,
      "Use $1 to $9. Environment variables are not expanded.",
    );
  if (/[^\w.-]/.test(sample) || normalizeName(sample) === undefined)
    throw new ValueError(
      `${quote(host)} cannot give a host name`,
      "Keep to ASCII letters, digits, - and single dots around the captures.",
    );
  return template;
}
