import { isLocalIp } from "../../address/local-ips.ts";
import { type IpAddress, joinHostPort } from "../../address/socket-address.ts";
import { parseZonedIp } from "../../address/zone.ts";
import type { DnsUpstream, Listener } from "../../model/config.ts";
import { HTTPS_PORT, implicitListener } from "../../model/defaults.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import { describeError } from "../../text/errors.ts";
import { withTimeout } from "../../util/timeout.ts";
import { streamTransport } from "../transport/stream.ts";
import {
  connectTcp,
  connectTls,
  type DnsPeer,
  StaleConnection,
  type Transport,
  timeLeft,
} from "../transport/transport.ts";
import { udpTransport } from "../transport/udp.ts";
import type { DnsDependencies } from "./dependencies.ts";

/** Under the five seconds after which most clients give up, so that they hear of the failure. */
const TIMEOUT_MS = 4000;

/** The server that queries are relayed to, at whichever of its addresses answers. */
export class Upstream {
  /** For logs. It leaves out a URL's credentials and path, which may hold an account's token. */
  readonly name: string;
  private readonly settings: DnsUpstream;
  private readonly target: Omit<DnsPeer, "ip">;
  private readonly own: Listener[];
  private readonly host: DnsDependencies;
  /** By IP, with those that failed moved to the end. */
  private readonly channels = new Map<string, Promise<Transport>>();

  constructor(settings: DnsUpstream, own: IpAddress, host: DnsDependencies) {
    this.settings = settings;
    this.target = settings.transport === "https" ? targetOf(new URL(settings.url)) : settings;
    this.name = `${settings.transport}://${joinHostPort(this.target.host, this.target.port)}`;
    this.own = [{ ...implicitListener(), address: own }];
    this.host = host;
  }

  async exchange(query: Buffer): Promise<Buffer> {
    const deadline = performance.now() + TIMEOUT_MS;
    this.keepChannels(await this.findIps(deadline));
    const channels = [...this.channels];
    const reasons = new Set<string>();
    for (const [index, [ip, channel]] of channels.entries()) {
      // A silent address uses up only half of the time that is left.
      const until = index === channels.length - 1 ? deadline : deadline - timeLeft(deadline) / 2;
      try {
        return await insist(await channel, query, until);
      } catch (error) {
        reasons.add(describeError(error));
        if (this.channels.delete(ip)) this.channels.set(ip, channel);
      }
    }
    throw new Error([...reasons].join("; "));
  }

  private async findIps(deadline: number): Promise<string[]> {
    const { host, port } = this.target;
    const found = parseZonedIp(host)
      ? { ips: [host] }
      : await withTimeout(timeLeft(deadline), this.host.resolve(host));
    if (!found)
      throw new Error(`cannot resolve ${host} in time. Check that resolver: does not name this server`);
    if ("error" in found) throw new Error(`cannot resolve ${host}: ${found.error}`);
    const ips = found.ips.filter((ip) => !findLoop(this.own, { kind: "ip", ip, port }, isLocalIp));
    if (ips.length === 0) throw new Error("it is this DNS server itself");
    return ips;
  }

  private keepChannels(ips: string[]): void {
    for (const ip of this.channels.keys()) if (!ips.includes(ip)) this.channels.delete(ip);
    for (const ip of ips)
      if (!this.channels.has(ip)) this.channels.set(ip, this.open({ ...this.target, ip }));
  }

  private async open(peer: DnsPeer): Promise<Transport> {
    const { settings } = this;
    if (settings.transport === "https")
      return (await import("../transport/https.ts")).httpsTransport(peer, new URL(settings.url));
    if (settings.transport === "udp") return udpTransport(peer);
    const connect = settings.transport === "tls" ? connectTls : connectTcp;
    return streamTransport((deadline) => connect(peer, deadline));
  }
}

function targetOf({ hostname, port }: URL): Omit<DnsPeer, "ip"> {
  const host = hostname.replace(/^\[|\]$|\.$/g, "");
  return { host: parseZonedIp(host) ?? host, port: Number(port) || HTTPS_PORT };
}

async function insist(channel: Transport, query: Buffer, deadline: number): Promise<Buffer> {
  for (;;) {
    try {
      return await channel.exchange(query, deadline);
    } catch (error) {
      if (!(error instanceof StaleConnection) || performance.now() >= deadline) throw error;
    }
  }
}
