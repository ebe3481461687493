import { isIpv6, parseIp } from "../address/ip.ts";
import { normalizeName } from "../address/name.ts";
import type { ResolverMode, ResolverSettings } from "../config/model.ts";
import { type Answer, type Family, failed, MIN_TTL } from "./answer.ts";
import { AnswerCache } from "./answer-cache.ts";
import { parseHosts } from "./hosts.ts";
import { NameServers, NO_REPLY } from "./name-servers.ts";
import { DEFAULT_NDOTS, parseResolvConf, type ResolvConf, searchNames } from "./resolv-conf.ts";
import { RECHECK_MS, SystemFile } from "./system-file.ts";
import { systemLookup } from "./system-lookup.ts";
import { within } from "./within.ts";

/** `ttl` is the milliseconds for which it stays valid. */
export type Resolution = { ips: string[]; ttl: number } | { error: string; ttl: number };

const FAMILIES: Record<ResolverMode, Family[]> = {
  ipv4_first: [4, 6],
  ipv6_first: [6, 4],
  ipv4_only: [4],
  ipv6_only: [6],
};
const LOOPBACK = ["127.0.0.1", "::1"];
const DEADLINE_MS = 5000;
/** How long addresses of one family wait for those of the other. */
const OTHER_FAMILY_MS = 250;
const MAX_QUERIES = 1024;
const MAX_SYSTEM_LOOKUPS = 16;

/** Turns host names into addresses: from the hosts file, or else from DNS. */
export class Resolver {
  private readonly settings: ResolverSettings;
  private readonly families: Family[];
  private readonly hosts: SystemFile<Map<string, string[]>>;
  private readonly resolvConf: SystemFile<ResolvConf>;
  private upstream?: { conf: ResolvConf; servers: NameServers };
  private closed = false;
  // Apart, so that names chosen by clients cannot crowd out those in the configuration.
  private readonly configuredNames = new AnswerCache((name, family) => this.query(name, family), MAX_QUERIES);
  private readonly clientNames = new AnswerCache((name, family) => this.query(name, family), MAX_QUERIES);
  private readonly mdnsNames = new AnswerCache(systemLookup, MAX_SYSTEM_LOOKUPS);

  constructor(settings: ResolverSettings, files: { hosts?: string; resolvConf?: string } = {}) {
    this.settings = settings;
    this.families = FAMILIES[settings.mode];
    this.hosts = new SystemFile(files.hosts ?? "/etc/hosts", parseHosts);
    this.resolvConf = new SystemFile(files.resolvConf ?? "/etc/resolv.conf", parseResolvConf);
  }

  /** Never rejects. A name that a client chose takes `search: false`: no search domains, and no mDNS. */
  async resolve(hostname: string, { search = true }: { search?: boolean } = {}): Promise<Resolution> {
    const name = normalizeName(hostname);
    if (name === undefined) return { error: "not a host name", ttl: MIN_TTL };
    const ips = this.localIps(name);
    if (ips.length > 0) return { ips, ttl: RECHECK_MS };
    return (await within(DEADLINE_MS, this.lookUp(name, search))) ?? { error: NO_REPLY, ttl: MIN_TTL };
  }

  /** Ends the queries under way, and sends no more. */
  close(): void {
    this.closed = true;
    this.upstream?.servers.close();
  }

  private localIps(name: string): string[] {
    if (parseIp(name) !== undefined) return [name];
    const listed = this.inModeOrder(this.hosts.read().get(name) ?? []);
    // RFC 6761, section 6.3.
    const isLocalhost = name === "localhost" || name.endsWith(".localhost");
    return listed.length === 0 && isLocalhost ? this.inModeOrder(LOOPBACK) : listed;
  }

  private inModeOrder(ips: string[]): string[] {
    return this.families.flatMap((family) => ips.filter((ip) => isIpv6(ip) === (family === 6)));
  }

  private async lookUp(name: string, search: boolean): Promise<Resolution> {
    if (!search) {
      const names = this.settings.searchRequested ? searchNames(name, this.currentUpstream().conf) : [name];
      return this.firstFound(names, this.clientNames);
    }
    if (name.endsWith(".local") && this.settings.nameservers.length === 0) {
      return this.firstFound([name], this.mdnsNames);
    }
    return this.firstFound(searchNames(name, this.currentUpstream().conf), this.configuredNames);
  }

  private async firstFound(names: string[], cache: AnswerCache): Promise<Resolution> {
    let error: string | undefined;
    let ttl = MIN_TTL;
    for (const name of names) {
      const answers = await gather(this.families.map((family) => cache.get(name, family)));
      const ips = [...new Set(answers.flatMap((answer) => answer.ips))];
      ttl = Math.max(0, Math.ceil(Math.min(...answers.map(({ expires }) => expires)) - performance.now()));
      if (ips.length > 0) return { ips, ttl };
      const failure = answers.find((answer) => answer.failure)?.failure;
      error ??= failure;
      if (failure === NO_REPLY) break;
    }
    const missing = this.families.length === 1 ? `no IPv${this.families[0]} address` : "no such host";
    return { error: error ?? missing, ttl };
  }

  private async query(name: string, family: Family): Promise<Answer> {
    return this.closed
      ? failed("the resolver was closed")
      : this.currentUpstream().servers.query(name, family);
  }

  private currentUpstream(): { conf: ResolvConf; servers: NameServers } {
    const { nameservers, search } = this.settings;
    const base =
      nameservers.length > 0 ? { nameservers, search: [], ndots: DEFAULT_NDOTS } : this.resolvConf.read();
    const kept = this.upstream?.conf.nameservers === base.nameservers ? this.upstream.servers : undefined;
    this.upstream = {
      conf: { ...base, search: search ?? base.search },
      servers: kept ?? new NameServers(base.nameservers),
    };
    return this.upstream;
  }
}

/** Waits for every family's answer, but only briefly once one has addresses. */
async function gather(pending: Promise<Answer>[]): Promise<Answer[]> {
  const first = await Promise.race(pending);
  if (first.ips.length === 0) return Promise.all(pending);
  return Promise.all(
    pending.map(async (answer) => (await within(OTHER_FAMILY_MS, answer)) ?? failed(NO_REPLY)),
  );
}
