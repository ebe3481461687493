import { lookup as getaddrinfo } from "node:dns/promises";
import { hostname as machineName } from "node:os";
import pLimit from "p-limit";
import { normalizeName } from "../../address/name.ts";
import { parseZonedIp } from "../../address/zone.ts";
import type { ResolverSettings } from "../../model/config.ts";
import type { Resolution, ResolveOptions } from "../../model/resolution.ts";
import { isPublicIp } from "../../routing/access.ts";
import { describeError, errorCode } from "../../text/errors.ts";
import { withTimeout } from "../../util/timeout.ts";
import {
  capTtl,
  failedAnswer,
  type HostAnswer,
  type IpFamily,
  MIN_TTL,
  negativeAnswer,
  positiveAnswer,
  SERVER_TIMED_OUT,
  SHORT_TTL,
} from "./answer.ts";
import { AnswerCache } from "./answer-cache.ts";
import { FAMILIES, interleaveFamilies } from "./families.ts";
import {
  type HostSource,
  parseHostSources,
  parseHosts,
  parseResolvConf,
  type ResolvConf,
} from "./libc-config.ts";
import { NameServers } from "./name-servers.ts";
import { RECHECK_MS, SystemFile } from "./system-file.ts";

const LOOPBACK = ["127.0.0.1", "::1"];
const DEADLINE_MS = 5000;
const MAX_LOOKUPS = 1024;
const MIN_REQUESTED_ENTRIES = 10_000;
/** Matches mDNS names. Longer names under .local, such as those of Kubernetes, are in ordinary DNS. */
const MULTICAST_NAME = /^[^.]+\.local\.?$/;
/** Each lookup blocks one of the runtime's pool threads. */
const limitSystemLookups = pLimit(4);

/** Resolves host names to the addresses that libc would give, without blocking a thread. */
export class Resolver {
  private readonly settings: ResolverSettings;
  private readonly families: IpFamily[];
  private readonly hosts: SystemFile<Map<string, string[]>>;
  private readonly systemServers: SystemFile<NameServers>;
  private readonly configuredServers?: NameServers;
  private readonly nsswitch: SystemFile<HostSource[]>;
  /** The parsed system files, as of the last `expireCache`. */
  private lastContents: object[] = [];
  // The caches are separate so that names chosen by clients cannot evict configured names.
  private readonly configuredNames = new AnswerCache((name) => this.lookUpConfigured(name), MAX_LOOKUPS);
  private readonly requestedNames = new AnswerCache(
    (name) => this.lookUpRequested(name),
    MAX_LOOKUPS,
    MIN_REQUESTED_ENTRIES,
  );

  constructor(settings: ResolverSettings, etc = "/etc") {
    const { LOCALDOMAIN, RES_OPTIONS } = process.env;
    const { nameservers, search } = settings;
    const serversOf = (conf: ResolvConf): NameServers =>
      new NameServers({ ...conf, search: search ?? conf.search });
    this.settings = settings;
    this.families = FAMILIES[settings.mode];
    this.hosts = new SystemFile(`${etc}/hosts`, parseHosts);
    this.nsswitch = new SystemFile(`${etc}/nsswitch.conf`, parseHostSources);
    this.systemServers = new SystemFile(`${etc}/resolv.conf`, (text) =>
      serversOf(parseResolvConf(text, { hostname: machineName(), LOCALDOMAIN, RES_OPTIONS })),
    );
    if (nameservers.length > 0) this.configuredServers = serversOf({ ...parseResolvConf(""), nameservers });
  }

  /** Resolves a name, which is absolute if it ends in a dot. Never rejects. */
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

  /** Expires all answers. If a system file has changed, they are not even kept as a fallback. */
  expireCache(): void {
    const files = [this.hosts, this.systemServers, this.nsswitch];
    for (const file of files) file.recheck();
    const contents = files.map((file) => file.read());
    const isSame = contents.every((content, index) => content === this.lastContents[index]);
    this.lastContents = contents;
    for (const cache of [this.configuredNames, this.requestedNames]) {
      if (isSame) cache.expireAll();
      else cache.clear();
    }
  }

  private findLocally(name: string): string[] {
    const firstSource = this.sources().find((source) => source !== "other");
    const listed = this.findInHosts(name);
    // Names under localhost are never sent to a name server (RFC 6761, section 6.3).
    if (/(?:^|\.)localhost\.?$/.test(name))
      return listed.length > 0 ? listed : interleaveFamilies(LOOPBACK, this.families);
    return firstSource === "files" ? listed : [];
  }

  private findInHosts(name: string): string[] {
    return interleaveFamilies(this.hosts.read().get(name) ?? [], this.families);
  }

  private sources(): HostSource[] {
    return this.configuredServers ? ["files", "dns"] : this.nsswitch.read();
  }

  private async lookUpConfigured(name: string): Promise<HostAnswer> {
    const { search } = this.settings;
    const hasLibcSources = this.sources().includes("other");
    // Other operating systems do not keep their resolver settings in these files.
    const onlyLibcKnows = process.platform !== "linux" && !this.configuredServers && !search;
    if (onlyLibcKnows || (hasLibcSources && MULTICAST_NAME.test(name))) return systemLookup(name);
    const answer = await this.lookUp(name, true);
    // After a failure libc is not tried, because it would block a thread on the same failing servers.
    const isUnknown = answer.ips.length === 0 && !answer.failure;
    return isUnknown && hasLibcSources && !search ? systemLookup(name) : capTtl(SHORT_TTL, answer);
  }

  /** Looks up a name that a client chose. A private address may be a container's, so it is cached only briefly. */
  private async lookUpRequested(name: string): Promise<HostAnswer> {
    const answer = await this.lookUp(name, this.settings.searchRequested ?? false);
    return answer.ips.every(isPublicIp) ? answer : capTtl(SHORT_TTL, answer);
  }

  private async lookUp(name: string, search: boolean): Promise<HostAnswer> {
    const sources = this.sources();
    const servers = this.configuredServers ?? this.systemServers.read();
    const answer = sources.includes("dns")
      ? await servers.lookUp(name, this.families, search)
      : negativeAnswer();
    const listed = answer.ips.length === 0 && sources.includes("files") ? this.findInHosts(name) : [];
    return listed.length > 0 ? positiveAnswer(listed, RECHECK_MS) : answer;
  }
}

/** Asks getaddrinfo, which uses every source that the machine has but gives no TTL. Never rejects. */
async function systemLookup(name: string): Promise<HostAnswer> {
  try {
    const addresses = await limitSystemLookups(() => getaddrinfo(name, { all: true }));
    const ips = addresses.flatMap(({ address }) => parseZonedIp(address) ?? []);
    return ips.length === 0 ? negativeAnswer() : positiveAnswer(ips, SHORT_TTL);
  } catch (error) {
    return errorCode(error) === "ENOTFOUND" ? negativeAnswer() : failedAnswer(describeError(error));
  }
}
