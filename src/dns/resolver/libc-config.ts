// Parses resolv.conf(5), hosts(5) and nsswitch.conf(5) as glibc does, so that names resolve as in other programs.
import ipaddr from "ipaddr.js";
import { isIpv6 } from "../../address/ip.ts";
import { normalizeName } from "../../address/name.ts";
import { parseZonedIp } from "../../address/zone.ts";
import type { ResolverSettings } from "../../model/config.ts";
import { DNS_PORT } from "../../model/constants.ts";

export interface ResolvConf {
  nameservers: ResolverSettings["nameservers"];
  /** The empty string stands for the root domain. */
  search: string[];
  /** A name with fewer dots is tried under the search domains first. */
  ndots: number;
  /** How many milliseconds each server has to answer. */
  timeout: number;
  /** Options that have no value, such as `use-vc`. */
  flags: ReadonlySet<string>;
}

interface ResolverEnvironment {
  hostname?: string;
  LOCALDOMAIN?: string;
  RES_OPTIONS?: string;
}

const MAX_NAMESERVERS = 3;
const MAX_NDOTS = 15;
const DEFAULT_TIMEOUT_SECONDS = 5;
const MAX_TIMEOUT_SECONDS = 30;

export function parseResolvConf(text: string, environment: ResolverEnvironment = {}): ResolvConf {
  const { hostname = "", LOCALDOMAIN, RES_OPTIONS = "" } = environment;
  const ips: string[] = [];
  const options: string[] = [];
  let domains = /\.(.+)/.exec(hostname)?.slice(1) ?? [];
  // A keyword counts only at the very start of a line, so comments need no special handling.
  for (const [keyword, first, ...rest] of wordsByLine(text.replace(/^[ \t].*/gm, ""))) {
    if (first === undefined) continue;
    if (keyword === "nameserver") ips.push(...readNameserver(first));
    else if (keyword === "domain") domains = [first];
    else if (keyword === "search") domains = [first, ...rest];
    else if (keyword === "options") options.push(first, ...rest);
  }
  if (LOCALDOMAIN !== undefined) domains = wordsByLine(LOCALDOMAIN)[0] ?? [];
  options.push(...wordsByLine(RES_OPTIONS).flat());

  const numericOption = (name: string, fallback: number, max: number): number => {
    const value = options.findLast((option) => option.startsWith(`${name}:`))?.slice(name.length + 1);
    return value === undefined ? fallback : Math.min(Number(/^\d*/.exec(value)?.[0]), max);
  };
  const servers = ips.length === 0 ? ["127.0.0.1"] : ips.slice(0, MAX_NAMESERVERS);
  return {
    nameservers: servers.map((ip) => ({ ip, port: DNS_PORT })),
    search: domains.flatMap((domain) =>
      domain === "." ? "" : (normalizeName(domain.replace(/^\./, "")) ?? []),
    ),
    ndots: numericOption("ndots", 1, MAX_NDOTS),
    timeout: 1000 * Math.max(1, numericOption("timeout", DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS)),
    flags: new Set(options),
  };
}

/** Accepts IPv4 in any inet_aton(3) form, such as 127.1. */
function readNameserver(text: string): string[] {
  const ip = isIpv6(text)
    ? parseZonedIp(text)
    : ipaddr.IPv4.isValid(text) && ipaddr.IPv4.parse(text).toString();
  return ip ? [ip] : [];
}

/** Returns each name's addresses, in file order. A final dot makes a different name. */
export function parseHosts(text: string): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const [address = "", ...names] of wordsByLine(text.replace(/#.*/g, ""))) {
    const ip = parseZonedIp(address);
    if (ip === undefined) continue;
    for (const name of names.map((word) => word.toLowerCase())) {
      const ips = hosts.get(name) ?? [];
      if (!ips.includes(ip)) hosts.set(name, [...ips, ip]);
    }
  }
  return hosts;
}

/** Where libc looks for a host. `other` is any module that only libc can ask, such as mDNS. */
export type HostSource = "files" | "dns" | "other";

/** Returns the order of the `hosts` line in nsswitch.conf. Actions in brackets are ignored. */
export function parseHostSources(text: string): HostSource[] {
  const lines = wordsByLine(text.replace(/#.*|\[[^\]\n]*\]/g, " ").replaceAll(":", " "));
  const modules = lines.findLast(([database]) => database === "hosts")?.slice(1) ?? [];
  // systemd-resolved also reads the hosts file, and gives the same answers over DNS.
  const sources = modules.flatMap((name): HostSource[] =>
    name === "files" || name === "dns" ? [name] : name === "resolve" ? ["files", "dns", "other"] : ["other"],
  );
  return sources.length === 0 ? ["files", "dns"] : [...new Set(sources)];
}

/** A BOM and a carriage return count as spaces. */
function wordsByLine(text: string): string[][] {
  return text.split("\n").map((line) => line.match(/\S+/g) ?? []);
}
