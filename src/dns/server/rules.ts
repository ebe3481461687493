import packet from "dns-packet";
import { normalizeName } from "../../address/name.ts";
import type { DnsSettings } from "../../config/model.ts";
import { Pattern } from "../../routing/pattern.ts";
import { type Question, RCODE, TYPE } from "./message.ts";
import { addressRecord, type ReplyParts } from "./reply.ts";

const INTERNET = 1;
/** RFC 2181, section 8. */
const MAX_TTL = 2 ** 31 - 1;

export interface Redirection extends ReplyParts {
  ips: string[];
}

/** Which names are dropped or redirected, and what the latter are told. */
export class Rules {
  /** A redirected name has no record of the type. */
  readonly noData: Redirection;
  private readonly dropped: Pattern[];
  private readonly redirected: Pattern[];
  private readonly hasRoute?: (name: string) => boolean;
  private readonly byType: Map<number, Redirection>;

  constructor(settings: DnsSettings, hasRoute: (name: string) => boolean) {
    const { drop, redirect, redirectRoutes, ipv4, ipv6 } = settings;
    const ttl = Math.min(Math.ceil(settings.ttl / 1000), MAX_TTL);
    const to = (ips: string[]): Redirection => ({
      rcode: RCODE.NOERROR,
      flags: packet.AUTHORITATIVE_ANSWER,
      answers: ips.map((ip) => addressRecord(ip, ttl)),
      ips,
    });
    this.dropped = drop.map((glob) => new Pattern("glob", glob));
    this.redirected = redirect.map((glob) => new Pattern("glob", glob));
    if (redirectRoutes) this.hasRoute = hasRoute;
    this.noData = to([]);
    this.byType = new Map([
      [TYPE.A, to(ipv4)],
      [TYPE.AAAA, to(ipv6)],
      [TYPE.ANY, to([...ipv4, ...ipv6])],
      // The real ones hold aliases, address hints and ECH keys, which take a client past the router.
      [TYPE.CNAME, this.noData],
      [TYPE.SVCB, this.noData],
      [TYPE.HTTPS, this.noData],
    ]);
  }

  drops({ name }: Question): boolean {
    return this.dropped.some((pattern) => pattern.test(name));
  }

  redirects({ name, type, class: klass }: Question): boolean {
    if (klass !== INTERNET) return false;
    // For a port other than 443, clients ask for `_8443._https.NAME` (RFC 9460, section 2.3).
    const host = type === TYPE.SVCB || type === TYPE.HTTPS ? name.replace(/^(?:_[^.]*\.){1,2}/, "") : name;
    return this.takes(name) || (host !== name && this.takes(host));
  }

  /** For a redirected name. Undefined for a type that says nothing of where to connect, such as MX. */
  redirection({ type }: Question): Redirection | undefined {
    return this.byType.get(type);
  }

  private takes(name: string): boolean {
    if (this.redirected.some((pattern) => pattern.test(name))) return true;
    return this.hasRoute !== undefined && normalizeName(name) === name && this.hasRoute(name);
  }
}
