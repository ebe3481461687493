import packet from "dns-packet";
import { ipToBytes, isIpv6 } from "../../address/ip.ts";
import { normalizeName } from "../../address/name.ts";
import { Pattern } from "../../address/pattern.ts";
import type { DnsSettings } from "../../model/config.ts";
import { type DnsQuestion, RCODE, TYPE } from "../wire/message.ts";
import { type DnsName, parentName, type ResourceRecord } from "../wire/records.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { mayMatchBelow } from "./glob-reach.ts";
import { type ReplyParts, soaData } from "./reply.ts";

const INTERNET = 1;
const ANY_CLASS = 255;
/** RFC 2181, section 8. */
const MAX_TTL = 2 ** 31 - 1;

type Routes = Pick<DnsDependencies, "hasRoute" | "mayRouteBelow">;
type Address = Pick<ResourceRecord, "type" | "data">;

/** Which names are dropped or redirected, and what the latter are told. */
export class DnsRules {
  /** No name is dropped or redirected. */
  readonly isEmpty: boolean;
  private readonly globs: string[];
  private readonly dropped: Pattern[];
  private readonly redirected: Pattern[];
  private readonly routes?: Routes;
  private readonly ttl: number;
  private readonly soa: Buffer;
  /** The types that say where to connect, and what a redirected name has of each. */
  private readonly byType: Map<number, Address[]>;

  constructor({ drop, redirect, redirectRoutes, ipv4, ipv6, ttl }: DnsSettings, routes: Routes) {
    this.globs = [...drop, ...redirect];
    this.isEmpty = this.globs.length === 0 && !redirectRoutes;
    this.dropped = drop.map((glob) => new Pattern("glob", glob));
    this.redirected = redirect.map((glob) => new Pattern("glob", glob));
    if (redirectRoutes) this.routes = routes;
    this.ttl = Math.min(Math.ceil(ttl / 1000), MAX_TTL);
    this.soa = soaData(this.ttl);
    this.byType = new Map([
      [TYPE.A, ipv4.map(addressOf)],
      [TYPE.AAAA, ipv6.map(addressOf)],
      [TYPE.ANY, [...ipv4, ...ipv6].map(addressOf)],
      // The real ones hold aliases, address hints and ECH keys, which take a client past the router.
      [TYPE.CNAME, []],
      [TYPE.SVCB, []],
      [TYPE.HTTPS, []],
    ]);
  }

  drops(name: string): boolean {
    return this.dropped.some((pattern) => pattern.test(name));
  }

  redirects({ name, type, class: klass }: Omit<DnsQuestion, "end">): boolean {
    if (klass !== INTERNET && klass !== ANY_CLASS) return false;
    // For a port other than 443, clients ask for `_8443._https.NAME` (RFC 9460, section 2.3).
    const host = type === TYPE.SVCB || type === TYPE.HTTPS ? name.replace(/^(?:_[^.]*\.){1,2}/, "") : name;
    return this.takes(name) || (host !== name && this.takes(host));
  }

  /** Whether a record of the upstream's would tell a cache where a redirected or dropped name really is. */
  hides({ owner: { text: name }, type, class: klass }: ResourceRecord): boolean {
    // From a DNAME, a cache makes up a CNAME for any name below it (RFC 6672, section 3.4).
    if (type === TYPE.DNAME)
      return this.globs.some((glob) => mayMatchBelow(glob, name)) || !!this.routes?.mayRouteBelow(name);
    return this.byType.has(type) && (this.drops(name) || this.redirects({ name, type, class: klass }));
  }

  /** For a redirected name. Undefined for a type that says nothing of where to connect, such as MX. */
  answer(owner: DnsName, type: number): ReplyParts | undefined {
    const addresses = this.byType.get(type);
    if (!addresses) return undefined;
    if (addresses.length === 0) return this.noData(owner, type);
    const answers = addresses.map((address) => ({ ...address, owner, class: INTERNET, ttl: this.ttl }));
    return { rcode: RCODE.NOERROR, flags: packet.AUTHORITATIVE_ANSWER, answers };
  }

  /** The name has no record of the type. Caches keep that only if an SOA says for how long (RFC 2308, section 5). */
  noData(name: DnsName, type: number): ReplyParts {
    // The name stands as a zone of its own, so that nothing is claimed of the real one. But a zone cannot lack
    // an SOA or NS, and it is the parent that denies a DS.
    const owner = type === TYPE.SOA || type === TYPE.NS || type === TYPE.DS ? parentName(name) : name;
    const authorities = [{ owner, type: TYPE.SOA, class: INTERNET, ttl: this.ttl, data: this.soa }];
    return { rcode: RCODE.NOERROR, flags: packet.AUTHORITATIVE_ANSWER, authorities };
  }

  private takes(name: string): boolean {
    if (this.redirected.some((pattern) => pattern.test(name))) return true;
    return this.routes !== undefined && normalizeName(name) === name && this.routes.hasRoute(name);
  }
}

function addressOf(ip: string): Address {
  return { type: isIpv6(ip) ? TYPE.AAAA : TYPE.A, data: Buffer.from(ipToBytes(ip)) };
}
