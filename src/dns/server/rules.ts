import packet from "dns-packet";
import { ipToBytes, isIpv6 } from "../../address/ip.ts";
import { normalizeName } from "../../address/name.ts";
import { Pattern } from "../../address/pattern.ts";
import type { DnsSettings } from "../../model/config.ts";
import { type DnsQuestion, RCODE, TYPE } from "../wire/message.ts";
import { type DnsName, parentName, type ResourceRecord } from "../wire/records.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { mayMatchBelow } from "./may-match-below.ts";
import { type ReplyParts, soaData } from "./reply.ts";

const CLASS_IN = 1;
const CLASS_ANY = 255;
/** RFC 2181, section 8. */
const MAX_TTL = 2 ** 31 - 1;

type Routes = Pick<DnsDependencies, "hasRoute" | "mayRouteBelow">;
type AddressRecord = Pick<ResourceRecord, "type" | "data">;

/** Decides which names are dropped or redirected, and builds the answers for redirected ones. */
export class DnsRules {
  readonly isEmpty: boolean;
  private readonly globs: string[];
  private readonly dropped: Pattern[];
  private readonly redirected: Pattern[];
  private readonly routes?: Routes;
  private readonly ttl: number;
  private readonly soa: Buffer;
  /** A redirected name's records, for each type that tells a client where to connect. */
  private readonly byType: Map<number, AddressRecord[]>;

  constructor({ drop, redirect, redirectRoutes, ipv4, ipv6, ttl }: DnsSettings, routes: Routes) {
    this.globs = [...drop, ...redirect];
    this.isEmpty = this.globs.length === 0 && !redirectRoutes;
    this.dropped = drop.map((glob) => new Pattern("glob", glob));
    this.redirected = redirect.map((glob) => new Pattern("glob", glob));
    if (redirectRoutes) this.routes = routes;
    this.ttl = Math.min(Math.ceil(ttl / 1000), MAX_TTL);
    this.soa = soaData(this.ttl);
    this.byType = new Map([
      [TYPE.A, ipv4.map(addressRecord)],
      [TYPE.AAAA, ipv6.map(addressRecord)],
      [TYPE.ANY, [...ipv4, ...ipv6].map(addressRecord)],
      // The real records hold aliases, address hints and ECH keys, which would let a client bypass the router.
      [TYPE.CNAME, []],
      [TYPE.SVCB, []],
      [TYPE.HTTPS, []],
    ]);
  }

  drops(name: string): boolean {
    return this.dropped.some((pattern) => pattern.test(name));
  }

  redirects({ name, type, class: klass }: Omit<DnsQuestion, "end">): boolean {
    if (klass !== CLASS_IN && klass !== CLASS_ANY) return false;
    // For a port other than 443, clients ask for `_8443._https.NAME` (RFC 9460, section 2.3).
    const host = type === TYPE.SVCB || type === TYPE.HTTPS ? name.replace(/^(?:_[^.]*\.){1,2}/, "") : name;
    return this.isRedirected(name) || (host !== name && this.isRedirected(host));
  }

  /** Whether an upstream record must be hidden, because it reveals where a redirected or dropped name really is. */
  hides({ owner: { text: name }, type, class: klass }: ResourceRecord): boolean {
    // From a DNAME, a cache makes up a CNAME for any name below it (RFC 6672, section 3.4).
    if (type === TYPE.DNAME)
      return this.globs.some((glob) => mayMatchBelow(glob, name)) || !!this.routes?.mayRouteBelow(name);
    return this.byType.has(type) && (this.drops(name) || this.redirects({ name, type, class: klass }));
  }

  /** Answers for a redirected name. Returns undefined for types that redirection does not affect, such as MX. */
  answer(owner: DnsName, type: number): ReplyParts | undefined {
    const addresses = this.byType.get(type);
    if (!addresses) return undefined;
    if (addresses.length === 0) return this.noData(owner, type);
    const answers = addresses.map((address) => ({ ...address, owner, class: CLASS_IN, ttl: this.ttl }));
    return { rcode: RCODE.NOERROR, flags: packet.AUTHORITATIVE_ANSWER, answers };
  }

  /** Builds a NODATA answer, with the SOA that caches need in order to keep it (RFC 2308, section 5). */
  noData(name: DnsName, type: number): ReplyParts {
    // The name poses as its own zone, so that nothing is claimed about the real zone. SOA, NS and DS are denied by its
    // parent instead, since every zone has the first two and DS belongs to the parent.
    const owner = type === TYPE.SOA || type === TYPE.NS || type === TYPE.DS ? parentName(name) : name;
    const authorities = [{ owner, type: TYPE.SOA, class: CLASS_IN, ttl: this.ttl, data: this.soa }];
    return { rcode: RCODE.NOERROR, flags: packet.AUTHORITATIVE_ANSWER, authorities };
  }

  private isRedirected(name: string): boolean {
    if (this.redirected.some((pattern) => pattern.test(name))) return true;
    return this.routes !== undefined && normalizeName(name) === name && this.routes.hasRoute(name);
  }
}

function addressRecord(ip: string): AddressRecord {
  return { type: isIpv6(ip) ? TYPE.AAAA : TYPE.A, data: Buffer.from(ipToBytes(ip)) };
}
