import QuickLRU from "quick-lru";
import { type AddressRange, parseRanges } from "../../address/range.ts";
import type { IpAddress, SocketAddress, UnixAddress } from "../../address/socket-address.ts";
import { lacksZone, parseZonedIp, zoneOf } from "../../address/zone.ts";
import { DNS_PORT } from "../constants.ts";
import { quote } from "../problem.ts";
import { ValueError } from "./value-error.ts";

export const MAX_PORT = 65_535;
export const MAX_RANGE_PORTS = 1024;
const IP_FIX =
  "Write four numbers from 0 to 255 without leading zeros, or an IPv6 address such as fd00::1 or fe80::1%eth0.";

export function readPort(text: string): number {
  if (/^\d+-\d+$/.test(text))
    throw new ValueError(
      "only a tcp listener takes a range of ports",
      "Give one port. Behind a listener with a range, a backend without a port gets the client's.",
    );
  if (!/^\d{1,20}$/.test(text))
    throw new ValueError("the port is not a whole number", "Use one such as 443.");
  const port = Number(text);
  if (port < 1 || port > MAX_PORT)
    throw new ValueError(`port ${text} is out of range (1–${MAX_PORT})`, "Use one such as 443 or 8443.");
  return port;
}

/** Reads an IP that may be in brackets, and may have a zone. */
export function readIp(text: string): string {
  const ip = parseZonedIp(text.replace(/^\[(.*)\]$/, "$1"));
  if (ip === undefined) throw new ValueError(`${quote(text)} is not an IP address`, IP_FIX);
  return ip;
}

/** Checks a host that is sent to other machines, where a zone means nothing. */
export function refuseZone(host: string): string {
  if (zoneOf(host) === undefined) return host;
  throw new ValueError(`${quote(host)} has a zone, which means nothing here`, "Remove the part from % on.");
}

/** Routes tend to repeat the same few ranges, and sharing them saves much memory in a large file. */
const recentRanges = new QuickLRU<string, AddressRange[]>({ maxSize: 1000 });

export function readRanges(text: string): AddressRange[] {
  const ranges = recentRanges.get(text) ?? parseRanges(text);
  if (ranges) {
    recentRanges.set(text, ranges);
    return ranges;
  }
  refuseList(text);
  throw new ValueError(
    `${quote(text)} is not an address range`,
    "Use an IP, a range such as 192.168.0.0/16, or private, loopback or unix.",
  );
}

/** Reads `unix:PATH`, and leaves a relative path as it is. Returns undefined for any other kind of address. */
export function readUnix(text: string): UnixAddress | undefined {
  if (/^\.{0,2}\//.test(text))
    throw new ValueError(
      `${quote(text)} is a path, not an address`,
      "Put unix: before the path of a socket.",
    );
  const path = /^unix:(?:\/\/(?=\/))?(.*)$/is.exec(text)?.[1]?.trim();
  if (path === undefined) return undefined;
  if (path === "" || /\p{Cc}/u.test(path))
    throw new ValueError("unix: needs a path", "Write it as unix:/run/app.sock.");
  return { kind: "unix", path };
}

export function splitHostPort(text: string): { host: string; port?: number } {
  refuseUrl(text);
  refuseList(text);
  const [, host = text, port] = /^(\[.*\]|[^:]*):([^:]*)$/.exec(text) ?? [];
  if (port !== undefined) return { host, port: readPort(port) };
  if (/:\d{5}$/.test(text))
    throw new ValueError(
      `${quote(text)} has too many colons`,
      "Put an IPv6 address in brackets, as in [::1]:443.",
    );
  return { host };
}

export function readListenAddress(text: string): SocketAddress {
  const unix = readUnix(text);
  if (unix) return unix;
  if (/^[-\d]\d*(?:-\d+)?$/.test(text)) return { kind: "ip", ip: "::", port: readPort(text) };
  const { host, port } = splitHostPort(text);
  if (port === undefined)
    throw new ValueError(`${quote(text)} has no port`, "Write a port, ip:port, [ipv6]:port or unix:PATH.");
  if (host === "" || host === "*") return { kind: "ip", ip: "::", port };
  if (/^[a-z]/i.test(host))
    throw new ValueError(
      `a listener needs an IP address, not the name ${quote(host)}`,
      `Write 127.0.0.1:${port} for this machine only, or ${port} for every address.`,
    );
  const ip = readIp(host);
  if (lacksZone(ip))
    throw new ValueError(
      `${ip} is link-local, so it needs a zone`,
      `Name its interface, as in [${ip}%eth0]:${port}.`,
    );
  return { kind: "ip", ip, port };
}

/** Reads a listen address whose port may be a range, such as 7000-7010. */
export function readListenRange(text: string): SocketAddress {
  const [, first, last] = /^((?:.*:)?\d+) ?[-–] ?(\d+)$/.exec(text) ?? [];
  if (!first || !last || readUnix(text)) return readListenAddress(text);
  const address = readListenAddress(first) as IpAddress;
  const { port } = address;
  const lastPort = readPort(last);
  if (lastPort < port)
    throw new ValueError(`the range ${port}-${lastPort} runs backwards`, `Write ${lastPort}-${port}.`);
  if (lastPort - port >= MAX_RANGE_PORTS)
    throw new ValueError(
      `the range ${port}-${lastPort} has over ${MAX_RANGE_PORTS} ports`,
      "Each port takes a socket. Narrow it, or split it between listeners.",
    );
  return lastPort === port ? address : { ...address, lastPort };
}

export function readNameserver(text: string): { ip: string; port: number } {
  const { host, port = DNS_PORT } = splitHostPort(text);
  return { ip: readIp(host), port };
}

export function refuseUrl(text: string): void {
  const scheme = /^[a-z][a-z\d+]{0,15}:\/\//i.exec(text)?.[0];
  if (scheme) throw new ValueError(`${quote(text)} is a URL`, `Remove ${scheme} and any path.`);
  if (/[/@]/.test(text))
    throw new ValueError(`${quote(text)} holds more than a host`, "Remove the part from / on, or up to @.");
}

export function refuseList(text: string): void {
  if (/[\s,;]/.test(text))
    throw new ValueError(
      `${quote(text)} holds a space or a separator`,
      "Write several values as [a, b], and put a space before a # comment.",
    );
}
