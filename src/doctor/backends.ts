import { isLocalIp } from "../address/local-ips.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Resolver } from "../dns/resolver.ts";
import { probe } from "../health/probe.ts";
import { planProbe } from "../health/probe-plan.ts";
import type { Config, Listener, Route } from "../model/config.ts";
import type { ProbeResult } from "../model/probe-result.ts";
import { type Destination, formatVia, hasPortRange, locateProxy } from "../routing/destination.ts";
import { findLoop } from "../routing/loop-guard.ts";
import { findObstacle, findQuicObstacle } from "../routing/obstacles.ts";
import { judgeCertificate } from "./certificate.ts";
import { Coalescing } from "./coalescing.ts";
import { explainFailure, isUnderstood } from "./conversation.ts";
import { answersChallenges, listenersOf, type Target } from "./targets.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";
import { type Call, type Visit, visit } from "./visit.ts";

const MAX_WAIT_MS = 3000;
const MAX_PROBE_MS = 10_000;
const MAX_ADDRESSES = 4;

/** Calls on backends, and says what is wrong with each. */
export class BackendExaminer {
  private readonly config: Config;
  private readonly resolver: Resolver;
  private readonly listeners: readonly Listener[];
  private readonly coalescing: Coalescing;
  /** So that many routes to one dead backend wait for it only once. */
  private readonly unreachable = new Map<string, Visit>();
  private readonly probes = new Map<string, Promise<ProbeResult>>();

  /** `listeners` are as they were bound. */
  constructor(config: Config, resolver: Resolver, listeners: readonly Listener[]) {
    this.listeners = listeners;
    this.config = config;
    this.resolver = resolver;
    this.coalescing = new Coalescing(config, async (destination) => {
      const located = await this.locate(destination);
      return typeof located === "string" ? [] : located;
    });
  }

  async examine(target: Target): Promise<Verdict[]> {
    const verdicts = await this.examineAsClient(target);
    if (verdicts.some(({ severity, check }) => check === "reachable" && severity !== "ok")) return verdicts;
    return [...verdicts, ...(await this.examineHealth(target))];
  }

  /** Runs the route's own probe, if it does more than connect to the backend. */
  private async examineHealth({ route, listener, destination }: Target): Promise<Verdict[]> {
    const plan = planProbe(route, listener, destination);
    if (!plan || (!plan.request && route.health?.port === undefined)) return [];
    const key = JSON.stringify(plan);
    const probing =
      this.probes.get(key) ??
      probe(
        { ...plan, timeout: Math.min(plan.timeout, MAX_PROBE_MS) },
        {
          resolve: (hostname) => this.resolver.resolve(hostname),
          isLoop: (address) => findLoop(this.listeners, address, isLocalIp) !== undefined,
        },
      );
    this.probes.set(key, probing);
    const result = await probing;
    if (result.outcome !== "failed") return [];
    const fix = "Mend the backend, or correct the route's health: keys.";
    return [fault("health", `fails its health check, so it is marked down: ${result.error}`, fix)];
  }

  private async examineAsClient(target: Target): Promise<Verdict[]> {
    const { route, listener, destination } = target;
    const { via } = route;
    const overUdp = listener.protocol === "quic";
    const noQuic = overUdp && findQuicObstacle(route);
    if (noQuic) return [this.judgeRefusedQuic(route, noQuic)];
    if (!via && destination.kind === "template")
      return [ok("reachable", "not tried, because the client's name picks the address")];
    const located = await this.locate(via ? locateProxy(via) : destination);
    if (typeof located === "string")
      return [fault("reachable", located, "Correct the name, or set resolver.nameservers.")];

    const dial = { route, overUdp, chosen: false, listeners: this.listeners, isOwnIp: isLocalIp };
    const obstacles = located.map((address) => findObstacle(address, dial));
    const addresses = located.filter((_, index) => !obstacles[index]);
    const [obstacle] = obstacles;
    if (addresses.length === 0 && obstacle) {
      if (obstacle.refusal === "unsupported") return [this.judgeRefusedQuic(route, obstacle.why)];
      return obstacle.refusal === "loop"
        ? [fault("reachable", "leads back to this router", "Give the backend's own address and port.")]
        : [fault("reachable", obstacle.why, "Change source, or give the backend an address of its family.")];
    }
    if (overUdp) return [ok("reachable", "not tried over QUIC")];

    const { call, result } = await this.callOn(addresses, target);
    const subject = via ? `its proxy ${formatVia(via)} ` : "";
    if (result.outcome === "unreachable") {
      // Most ports of a range are closed most of the time.
      const mayRest = answersChallenges(route) || hasPortRange(destination);
      const judge = mayRest ? warning : fault;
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

  /** Clients fall back to TCP, if the route serves that. */
  private judgeRefusedQuic(route: Route, why: string): Verdict {
    return listenersOf(route, this.config).some(({ protocol }) => protocol !== "quic")
      ? ok("reachable", `serves TCP only, because ${why}`)
      : fault(
          "reachable",
          `is never reached, because ${why}`,
          "Add a tls listener to the route, or change that.",
        );
  }

  /** Takes the first address that accepts, as the router does. */
  private async callOn(addresses: SocketAddress[], target: Target): Promise<{ call: Call; result: Visit }> {
    const { route, name } = target;
    const source = route.source === "client" ? undefined : route.source;
    const [address, ...others] = addresses.slice(0, MAX_ADDRESSES);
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
    const found = await this.resolver.resolve(hostname);
    if ("error" in found) return `cannot resolve ${hostname}: ${found.error}`;
    return found.ips.map((ip) => ({ kind: "ip", ip, port }));
  }
}

function offeredProtocols({ alpn }: Route, speak: Call["speak"]): string[] {
  if (alpn.length > 0) return alpn;
  return speak === "postgres" ? ["postgresql"] : ["h2", "http/1.1"];
}
