import { parseIp } from "../address/ip.ts";
import { MAX_NAME_LENGTH, normalizeName } from "../address/name.ts";
import { DNS_PORT } from "../config/defaults.ts";
import type { ResolverSettings } from "../config/model.ts";
import { MAX_PORT } from "../config/values/address.ts";
import { wordsByLine } from "./system-file.ts";

export interface ResolvConf {
  nameservers: ResolverSettings["nameservers"];
  search: string[];
  /** A name with fewer dots is tried under the search domains first. */
  ndots: number;
}

export const DEFAULT_NDOTS = 1;

/** Reads resolv.conf(5). With no name server in it, that is the local machine. */
export function parseResolvConf(text: string): ResolvConf {
  const conf: ResolvConf = { nameservers: [], search: [], ndots: DEFAULT_NDOTS };
  for (const [keyword, ...values] of wordsByLine(text.toLowerCase())) {
    if (keyword === "nameserver") conf.nameservers.push(...parseNameserver(values[0] ?? ""));
    else if (keyword === "search" || keyword === "domain") {
      conf.search = values.flatMap((domain) => normalizeName(domain) ?? []);
    } else if (keyword === "options") {
      conf.ndots = Number(/\bndots:(\d+)/.exec(values.join(" "))?.[1] ?? conf.ndots);
    }
  }
  if (conf.nameservers.length === 0) conf.nameservers.push({ ip: "127.0.0.1", port: DNS_PORT });
  return conf;
}

/** An IP, or `[ip]:port` as c-ares reads it. */
function parseNameserver(text: string): ResolvConf["nameservers"] {
  const [, host = text, digits = DNS_PORT] = /^\[(.+)\]:(\d+)$/.exec(text) ?? [];
  const ip = parseIp(host);
  const port = Number(digits);
  return ip !== undefined && port > 0 && port <= MAX_PORT ? [{ ip, port }] : [];
}

/** The names to ask for, in order. */
export function searchNames(hostname: string, { search, ndots }: ResolvConf): string[] {
  const longer = search
    .map((domain) => `${hostname}.${domain}`)
    .filter((name) => name.length <= MAX_NAME_LENGTH);
  return hostname.split(".").length > ndots ? [hostname, ...longer] : [...longer, hostname];
}
