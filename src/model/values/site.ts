// Readers for the values that describe sites, and the routers that a site has joined.

import { type AddressRange, parseRanges } from "../../address/range.ts";
import { zoneOf } from "../../address/zone.ts";
import { HTTPS_PORT, SITE_PREFIX } from "../constants.ts";
import { quote } from "../problem.ts";
import { readPort, refuseList, refuseZone, splitHostPort } from "./address.ts";
import { readHostname, readRouteHost } from "./host.ts";
import { ValueError } from "./value-error.ts";

export interface HostAndPort {
  host: string;
  port: number;
}

/** One entry of a site's `allow`. It has either ranges or a name, and without a port it allows every port. */
export interface AllowedBackend {
  text: string;
  ranges: AddressRange[];
  /** An exact name, or one that starts with `*.`. */
  hostname?: string;
  port?: number;
}

export function readSiteName(text: string): string {
  if (/^[a-z\d][\w.-]{0,62}$/i.test(text)) return text.toLowerCase();
  throw new ValueError(
    `${quote(text)} cannot name a site`,
    "Use up to 63 ASCII letters, digits, dots, - and _.",
  );
}

export function hasSitePrefix(text: string): boolean {
  return text.slice(0, SITE_PREFIX.length).toLowerCase() === SITE_PREFIX;
}

/** Reads `site:home`, or several such with commas or spaces between them, as their names. */
export function readSiteList(text: string): string[] {
  return text.split(/(?<!:\s*)[\s,]+/).map((item) => {
    if (hasSitePrefix(item)) return readSiteName(item.slice(SITE_PREFIX.length).trim());
    throw new ValueError("only sites can share a via", "Write [site:home, site:office], or give one proxy.");
  });
}

/** Reads the SHA-256 of a public key, in Base64 for URLs. */
export function readKeyFingerprint(text: string): string {
  if (/^[\w-]{43}$/.test(text)) return text;
  throw new ValueError(
    "this is not the fingerprint of a key",
    "Restore the 43 characters that `site add` or `join` wrote, or add the site again.",
  );
}

/** Reads the address at which a site finds its router. */
export function readRouterAddress(text: string): HostAndPort {
  const { host, port = HTTPS_PORT } = splitHostPort(text);
  return { host: refuseZone(readHostname(host)), port };
}

/** Reads an address, a range or a name, with or without a port. */
export function readAllowedBackend(text: string): AllowedBackend {
  refuseList(text);
  // Only brackets or a prefix length set a port apart from an IPv6 address.
  const [, written = text, portText] = /^(\[.*\](?:\/\d+)?|.*\/\d+|[^:]*):([^:/]*)$/.exec(text) ?? [];
  const port = portText === undefined ? undefined : readPort(portText);
  const host = written.replace(/^\[(.*)\]/, "$1");
  const ranges = parseRanges(host);
  if (ranges?.some(({ network }) => network.length === 0) || zoneOf(host) !== undefined)
    throw new ValueError(`a site cannot be asked to dial ${quote(text)}`, "Give an IP, a range or a name.");
  if (ranges) return { text, ranges, port };
  if (host === "*" || /^\d+$|\/\d+$/.test(host)) {
    throw new ValueError(
      `${quote(text)} is not an address, a range or a name`,
      "Write it as 192.168.1.10:443, 192.168.1.0/24 or nas.lan.",
    );
  }
  return { text, ranges: [], hostname: readRouteHost(host), port };
}
