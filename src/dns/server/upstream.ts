import { isLocalIp } from "../../address/local-ips.ts";
import { type IpAddress, joinHostPort } from "../../address/socket-address.ts";
import { parseZonedIp } from "../../address/zone.ts";
import type { Listener } from "../../model/config.ts";
import { listenerAt } from "../../model/defaults.ts";
import {
  type DnsUpstream,
  type HostPort,
  type StampOptions,
  upstreamEndpoint,
} from "../../model/dns-upstream.ts";
import type { Resolution } from "../../model/resolution.ts";
import { resolverSchema } from "../../model/schema/file.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import { describeError } from "../../text/errors.ts";
import { timeLeft, withTimeout } from "../../util/timeout.ts";
import { Resolver } from "../resolver/resolver.ts";
import { streamTransport } from "../transport/stream.ts";
import { type DnsPeer, StaleConnection, type Transport } from "../transport/transport.ts";
import { udpTransport } from "../transport/udp.ts";
import type { DnsDependencies } from "./dependencies.ts";

/** Most clients give up after five seconds, and should be told of a failure before then. */
const TIMEOUT_MS = 4000;

type HostResolver = Pick<DnsDependencies, "resolve">;

/** The server that queries are relayed to, at whichever of its addresses answers. */
export class Upstream {
  /** This is logged, so it leaves out a URL's credentials and path, which may hold a token. */
  readonly name: string;
  private readonly settings: DnsUpstream;
  private readonly target: HostPort & StampOptions;
  private readonly ownListeners: Listener[];
  private resolvers: [HostResolver, HostResolver?];
  /** The key is an IP address. Addresses that have failed come last. */
  private readonly transports = new Map<string, Promise<Transport>>();

  constructor(settings: DnsUpstream, ownAddress: IpAddress, router: DnsDependencies) {
    this.settings = settings;
    this.target = upstreamEndpoint(settings);
    this.name = `${settings.transport}://${joinHostPort(this.target.host, this.target.port)}`;
    this.ownListeners = [listenerAt(ownAddress)];
    const { bootstrap: nameservers } = this.target;
    this.resolvers = nameservers
      ? [new Resolver({ ...resolverSchema.toSettings({}), nameservers }), router]
      : [router];
  }

  async exchange(query: Buffer): Promise<Buffer> {
    const deadline = performance.now() + TIMEOUT_MS;
    this.syncTransports(await this.findIps(deadline));
    const transports = [...this.transports];
    const reasons = new Set<string>();
    for (const [index, [ip, transport]] of transports.entries()) {
      // Each address but the last gets half of the remaining time.
      const attemptDeadline = index === transports.length - 1 ? deadline : deadline - timeLeft(deadline) / 2;
      try {
        return await exchangeWithRetry(await transport, query, attemptDeadline);
      } catch (error) {
        reasons.add(describeError(error));
        if (this.transports.delete(ip)) this.transports.set(ip, transport);
      }
    }
    throw new Error([...reasons].join("; "));
  }

  private async findIps(deadline: number): Promise<string[]> {
    const { host, ip: known = parseZonedIp(host), port } = this.target;
    const resolution = known ? { ips: [known] } : await withTimeout(timeLeft(deadline), this.lookUp(host));
    if (!resolution)
      throw new Error(`cannot resolve ${host} in time. Check that resolver: does not name this server`);
    if ("error" in resolution) throw new Error(`cannot resolve ${host}: ${resolution.error}`);
    const ips = resolution.ips.filter(
      (ip) => !findLoop(this.ownListeners, { kind: "ip", ip, port }, isLocalIp),
    );
    if (ips.length === 0) throw new Error("it is this DNS server itself");
    return ips;
  }

  /** Resolves the host. With a stamp's bootstrap servers there are two resolvers, and one that fails goes last. */
  private async lookUp(host: string): Promise<Resolution> {
    const [first, second] = this.resolvers;
    if (!second) return first.resolve(host);
    const resolution = await withTimeout(TIMEOUT_MS / 2, first.resolve(host));
    if (resolution && "ips" in resolution) return resolution;
    this.resolvers = [second, first];
    return second.resolve(host);
  }

  private syncTransports(ips: string[]): void {
    for (const ip of this.transports.keys()) if (!ips.includes(ip)) this.transports.delete(ip);
    for (const ip of ips)
      if (!this.transports.has(ip)) this.transports.set(ip, this.open({ ...this.target, ip }));
  }

  private async open(peer: DnsPeer): Promise<Transport> {
    const { settings } = this;
    switch (settings.transport) {
      case "dnscrypt":
        return new (await import("../transport/dnscrypt.ts")).DnsCryptTransport(peer, settings.provider);
      case "udp":
        return udpTransport(peer);
      case "tcp":
      case "tls":
        return streamTransport(peer, { tls: settings.transport === "tls" });
      case "https":
        return (await import("../transport/https.ts")).httpsTransport(peer, new URL(settings.url));
      case "quic":
        return (await import("../transport/quic.ts")).quicTransport(peer);
      case "h3":
        return (await import("../transport/http3.ts")).http3Transport(peer, new URL(settings.url));
    }
  }
}

async function exchangeWithRetry(transport: Transport, query: Buffer, deadline: number): Promise<Buffer> {
  for (;;) {
    try {
      return await transport.exchange(query, deadline);
    } catch (error) {
      if (!(error instanceof StaleConnection) || performance.now() >= deadline) throw error;
    }
  }
}
