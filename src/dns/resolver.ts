import { hostname as machineName } from "node:os";
import { normalizeName } from "../address/name.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { ResolverSettings } from "../model/config.ts";
import type { Resolution, ResolveOptions } from "../model/resolution.ts";
import { isPublicIp } from "../routing/access.ts";
import { withTimeout } from "../util/timeout.ts";
import {
  capTtl,
  type HostAnswer,
  type IpFamily,
  MIN_TTL,
  negativeAnswer,
  positiveAnswer,
  SERVER_TIMED_OUT,
  SHORT_TTL,
} from "./resolver/answer.ts";
import { AnswerCache } from "./resolver/answer-cache.ts";
import { FAMILIES, interleaveFamilies, mergeAnswers } from "./resolver/families.ts";
import { parseHosts } from "./resolver/hosts.ts";
import { NameServers } from "./resolver/name-servers.ts";
import { type HostSource, parseHostSources } from "./resolver/nsswitch.ts";
import { parseResolvConf, type ResolvConf } from "./resolver/resolv-conf.ts";
import { searchDomains } from "./resolver/search.ts";
import { RECHECK_MS, SystemFile } from "./resolver/system-file.ts";
import { systemLookup } from "./resolver/system-lookup.ts";

const LOOPBACK = ["127.0.0.1", "::1"];
const DEADLINE_MS = 5000;
const MAX_LOOKUPS = 1024;
/** Longer names under .local, such as those of Kubernetes, are in DNS. */
const MULTICAST_NAME = /^[^.]+\.local\.?$/;

/** Turns host names into the addresses that libc would give, without holding a thread while it waits. */
export class Resolver {
  private readonly settings: ResolverSettings;
  private readonly families: IpFamily[];
  private readonly hosts: SystemFile<Map<string, string[]>>;
  private readonly resolvConf: SystemFile<ResolvConf>;
  private readonly nsswitch: SystemFile<HostSource[]>;
  private upstream?: { read: ResolvConf; conf: ResolvConf; servers: NameServers };
  /** Of those files, at the last `forget`. */
  private contents: object[] = [];
  // Apart, so that names chosen by clients cannot crowd out those in the configuration.
  private readonly configuredNames = new AnswerCache((name) => this.lookUpConfigured(name), MAX_LOOKUPS);
  private readonly requestedNames = new AnswerCache((name) => this.lookUpRequested(name), MAX_LOOKUPS);

  constructor(settings: ResolverSettings, etc = "/etc") {
    const { LOCALDOMAIN, RES_OPTIONS } = process.env;
    this.settings = settings;
    this.families = FAMILIES[settings.mode];
    this.hosts = new SystemFile(`${etc}/hosts`, parseHosts);
    this.nsswitch = new SystemFile(`${etc}/nsswitch.conf`, parseHostSources);
    this.resolvConf = new SystemFile(`${etc}/resolv.conf`, (text) =>
      parseResolvConf(text, { hostname: machineName(), LOCALDOMAIN, RES_OPTIONS }),
    );
  }

  /** Never rejects. A name that ends in a dot is absolute. */
  async resolve(hostname: string, { requested, again }: ResolveOptions = {}): Promise<Resolution> {
    const ip = parseZonedIp(hostname);
    if (ip !== undefined) return { ips: [ip], ttl: SHORT_TTL };
    const normalized = normalizeName(hostname);
    if (normalized === undefined) return { error: "not a host name", ttl: MIN_TTL };
    const name = hostname.endsWith(".") ? `${normalized}.` : normalized;
    if (again) this.hosts.recheck();
    const local = this.findLocally(name);
    if (local.length > 0) return { ips: local, ttl: RECHECK_MS };

    const cache = requested ? this.requestedNames : this.configuredNames;
    if (again) cache.invalidate(name);
    const answer = await withTimeout(DEADLINE_MS, cache.get(name));
    if (!answer) return { error: SERVER_TIMED_OUT, ttl: MIN_TTL };
    const ttl = Math.max(0, Math.ceil(answer.expires - performance.now()));
    const ips = interleaveFamilies(answer.ips, this.families);
    if (ips.length > 0) return { ips, ttl };
    const missing = this.families.length === 1 ? `no IPv${this.families[0]} address` : "no such host";
    return { error: answer.failure ?? missing, ttl };
  }

  /** Has every name looked up again. Old answers may stand in for a failure only if the system's files are as they were. */
  forget(): void {
    const files = [this.hosts, this.resolvConf, this.nsswitch];
    for (const file of files) file.recheck();
    const contents = files.map((file) => file.read());
    const isSame = contents.every((content, index) => content === this.contents[index]);
    this.contents = contents;
    for (const cache of [this.configuredNames, this.requestedNames]) {
      if (isSame) cache.expireAll();
      else cache.clear();
    }
  }

  /** What can be known without asking anyone. */
  private findLocally(name: string): string[] {
    const first = this.sources().find((source) => source !== "other");
    const listed = this.findInHosts(name);
    // RFC 6761, section 6.3.
    if (/(?:^|\.)localhost\.?$/.test(name))
      return listed.length > 0 ? listed : interleaveFamilies(LOOPBACK, this.families);
    return first === "files" ? listed : [];
  }

  private findInHosts(name: string): string[] {
    return interleaveFamilies(this.hosts.read().get(name) ?? [], this.families);
  }

  private sources(): HostSource[] {
    return this.settings.nameservers.length > 0 ? ["files", "dns"] : this.nsswitch.read();
  }

  private async lookUpConfigured(name: string): Promise<HostAnswer> {
    const { nameservers, search } = this.settings;
    const hasOthers = this.sources().includes("other");
    // Other systems keep their settings elsewhere than in these files.
    const onlyLibcKnows = process.platform !== "linux" && nameservers.length === 0 && !search;
    if (onlyLibcKnows || (hasOthers && MULTICAST_NAME.test(name))) return systemLookup(name);
    const answer = await this.lookUp(name, true);
    // libc would ask the same name servers again, and hold a thread for as long as they fail.
    const isUnknown = answer.ips.length === 0 && !answer.failure;
    return isUnknown && hasOthers && !search ? systemLookup(name) : capTtl(SHORT_TTL, answer);
  }

  /** A private address may well be that of a container. */
  private async lookUpRequested(name: string): Promise<HostAnswer> {
    const answer = await this.lookUp(name, this.settings.searchRequested ?? false);
    return answer.ips.every(isPublicIp) ? answer : capTtl(SHORT_TTL, answer);
  }

  private async lookUp(name: string, search: boolean): Promise<HostAnswer> {
    const sources = this.sources();
    const answer = sources.includes("dns") ? await this.askDns(name, search) : negativeAnswer();
    const listed = answer.ips.length === 0 && sources.includes("files") ? this.findInHosts(name) : [];
    return listed.length > 0 ? positiveAnswer(listed, RECHECK_MS) : answer;
  }

  private askDns(name: string, search: boolean): Promise<HostAnswer> {
    const { conf, servers } = this.currentUpstream();
    const families = this.families.filter((family) => family === 4 || !conf.flags.has("no-aaaa"));
    if (families.length === 0) return Promise.resolve(negativeAnswer());
    const query = (full: string): Promise<HostAnswer> =>
      mergeAnswers(families.map((it) => servers.query(full, it)));
    return searchDomains(name, search ? conf : { ...conf, search: [] }, query);
  }

  private currentUpstream(): { conf: ResolvConf; servers: NameServers } {
    const { nameservers, search } = this.settings;
    const isOwn = nameservers.length > 0;
    const read = isOwn
      ? (this.upstream?.read ?? { ...parseResolvConf(""), nameservers })
      : this.resolvConf.read();
    if (this.upstream?.read !== read)
      this.upstream = {
        read,
        conf: { ...read, search: search ?? read.search },
        servers: new NameServers(read),
      };
    return this.upstream;
  }
}
