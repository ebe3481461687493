import { isIpv6, parseIp } from "../address/ip.ts";
import { isLocalIp } from "../address/local-ips.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Config, Route } from "../config/model.ts";
import type { Resolver } from "../dns/resolver.ts";
import { type Destination, formatVia } from "../routing/destination.ts";
import { findLoop } from "../routing/loop-guard.ts";
import { judgeCertificate } from "./certificate.ts";
import { Coalescing } from "./coalescing.ts";
import { explainFailure, isUnderstood } from "./conversation.ts";
import { answersChallenges, type Target } from "./targets.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";
import { type Call, type Visit, visit } from "./visit.ts";

const MAX_WAIT_MS = 3000;
const MAX_ADDRESSES = 4;

/** Calls on backends, and says what is wrong with each. */
export class BackendExaminer {
  private readonly config: Config;
  private readonly resolver: Resolver;
  private readonly coalescing: Coalescing;
  /** So that many routes to one dead backend wait for it only once. */
  private readonly unreachable = new Map<string, Visit>();

  constructor(config: Config, resolver: Resolver) {
    this.config = config;
    this.resolver = resolver;
    this.coalescing = new Coalescing(config, async (destination) => {
      const located = await this.locate(destination);
      return typeof located === "string" ? [] : located;
    });
  }

  async examine(target: Target): Promise<Verdict[]> {
    const { route, listener, destination } = target;
    const { via } = route;
    if (!via && destination.kind === "template")
      return [ok("reachable", "not tried, because the client's name picks the address")];
    const located = await this.locate(
      via ? { kind: "hostname", hostname: via.host, port: via.port } : destination,
    );
    if (typeof located === "string")
      return [fault("reachable", located, "Correct the name, or set resolver.nameservers.")];

    const overUdp = listener.protocol === "quic" && !via;
    const addresses = located.filter((it) => !findLoop(this.config.listeners, it, isLocalIp, overUdp));
    if (addresses.length === 0)
      return [fault("reachable", "leads back to this router", "Give the backend's own address and port.")];
    if (overUdp) return [ok("reachable", "not tried over QUIC")];

    const { call, result } = await this.callOn(addresses, target);
    const subject = via ? `its proxy ${formatVia(via)} ` : "";
    if (result.outcome === "unreachable") {
      const judge = answersChallenges(route) ? warning : fault;
      const fix =
        "Start it, or correct the address. Check that it listens there, and that no firewall is between.";
      return [judge("reachable", `${subject}cannot be reached: ${result.error}`, fix)];
    }
    if (call.speak === "nothing") return [ok("reachable", `${subject}accepts connections`)];
    if (result.outcome !== "answered" || !isUnderstood(result))
      return [await explainFailure(target, call, result)];
    const { certificate, http2 } = result;
    if (!certificate) return [ok(call.speak, `answers ${call.speak.toUpperCase()}`)];
    const coalescing = http2 ? await this.coalescing.judge(target, call, certificate) : undefined;
    return [judgeCertificate(certificate, target), ...(coalescing ? [coalescing] : [])];
  }

  /** Takes the first address that accepts, as the router does. */
  private async callOn(addresses: SocketAddress[], target: Target): Promise<{ call: Call; result: Visit }> {
    const { route, name } = target;
    const source = route.source === "client" ? undefined : route.source;
    const usable = addresses.filter(
      (it) => !source || it.kind === "unix" || isIpv6(it.ip) === isIpv6(source),
    );
    const [address, ...others] = (usable.length > 0 ? usable : addresses).slice(0, MAX_ADDRESSES);
    const call: Call = {
      address: address as SocketAddress,
      speak: route.via ? "nothing" : target.speak,
      name,
      alpn: offeredProtocols(route, target.speak),
      source,
      proxyProtocol: route.via ? undefined : route.proxyProtocol,
      timeout: Math.min(this.config.timeouts.connect, MAX_WAIT_MS),
    };
    const key = `${formatAddress(call.address)} ${source}`;
    let result = this.unreachable.get(key) ?? (await visit(call));
    if (result.outcome === "unreachable") {
      this.unreachable.set(key, result);
      if (others.length > 0) return this.callOn(others, target);
    } else if (
      "error" in result &&
      /no.application.protocol/i.test(result.error) &&
      route.alpn.length === 0
    ) {
      // It is not a web server.
      result = await visit({ ...call, alpn: [] });
    }
    return { call, result };
  }

  /** The addresses, or why there are none. */
  private async locate(destination: Destination): Promise<SocketAddress[] | string> {
    if (destination.kind === "template") return [];
    if (destination.kind !== "hostname") return [destination];
    const { hostname, port } = destination;
    const found = parseIp(hostname) ? { ips: [hostname] } : await this.resolver.resolve(hostname);
    if ("error" in found) return `cannot resolve ${hostname}: ${found.error}`;
    return found.ips.map((ip) => ({ kind: "ip", ip, port }));
  }
}

function offeredProtocols({ alpn }: Route, speak: Call["speak"]): string[] {
  if (alpn.length > 0) return alpn;
  return speak === "postgres" ? ["postgresql"] : ["h2", "http/1.1"];
}
