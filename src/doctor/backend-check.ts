import { isLocalIp } from "../address/local-ips.ts";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import type { Resolver } from "../dns/resolver/resolver.ts";
import { type ProbeDependencies, runProbe } from "../health/probe.ts";
import { planProbe } from "../health/probe-plan.ts";
import type { Config, Listener, Route } from "../model/config.ts";
import type { ProbeResult } from "../model/probe-result.ts";
import { type Destination, formatVia, hasPortRange, proxyDestination } from "../routing/destination.ts";
import { findDialRefusal, findQuicConflict } from "../routing/dial-refusal.ts";
import { findLoop } from "../routing/loop-guard.ts";
import { checkCertificate } from "./certificate-check.ts";
import { CoalescingCheck } from "./coalescing-check.ts";
import { fault, ok, warning } from "./diagnosis.ts";
import { explainFailure, isValidAnswer } from "./explain-failure.ts";
import { type CheckTarget, isAcmeRoute, listenersOfRoute } from "./targets.ts";
import { type ConnectionTest, type TestResult, testConnection } from "./test-connection.ts";

const MAX_CONNECT_MS = 3000;
const MAX_PROBE_MS = 10_000;
const MAX_ADDRESSES = 4;

/** Connects to backends as the router would, and diagnoses their answers. */
export class BackendCheck {
  private readonly coalescing: CoalescingCheck;
  // Many routes may share a dead backend. These caches keep them from each waiting for its timeout.
  private readonly unreachable = new Map<string, TestResult>();
  private readonly probes = new Map<string, Promise<ProbeResult>>();

  constructor(
    private readonly config: Config,
    private readonly resolver: Resolver,
    private readonly listeners: readonly Listener[],
  ) {
    this.coalescing = new CoalescingCheck(
      config,
      async (destination) => (await this.resolve(destination)).addresses,
    );
  }

  async run(target: CheckTarget): Promise<Diagnosis[]> {
    const results = await this.checkAsClient(target);
    if (results.some(({ severity, check }) => check === "reachable" && severity !== "ok")) return results;
    return [...results, ...(await this.checkHealth(target))];
  }

  /** Runs the route's health check, unless that only connects to the same port. */
  private async checkHealth({ route, listener, destination }: CheckTarget): Promise<Diagnosis[]> {
    const plan = planProbe(route, listener, destination);
    if (!plan || (!plan.request && route.health?.port === undefined)) return [];
    const key = JSON.stringify(plan);
    const timeout = Math.min(plan.timeout, MAX_PROBE_MS);
    const dependencies: ProbeDependencies = {
      resolve: (hostname) => this.resolver.resolve(hostname),
      dialSite: () => Promise.reject(new Error("not yet")),
      isLoop: (address) => findLoop(this.listeners, address, isLocalIp) !== undefined,
    };
    const probing = this.probes.get(key) ?? runProbe({ ...plan, timeout }, dependencies);
    this.probes.set(key, probing);
    const result = await probing;
    if (result.outcome !== "failed") return [];
    const fix = "Mend the backend, or correct the route's health: keys.";
    return [fault("health", `fails its health check, so it is marked down: ${result.error}`, fix)];
  }

  private async checkAsClient(target: CheckTarget): Promise<Diagnosis[]> {
    const { route, listener, destination } = target;
    const overUdp = listener.protocol === "quic";
    const quicConflict = overUdp && findQuicConflict(route);
    if (quicConflict) return [this.diagnoseNoQuic(route, quicConflict)];
    if (!route.via && destination.kind === "template")
      return [ok("reachable", "not tried, because the client's name picks the address")];
    const { addresses, error } = await this.resolve(route.via ? proxyDestination(route.via) : destination);
    if (error) return [fault("reachable", error, "Correct the name, or set resolver.nameservers.")];

    const dial = { route, overUdp, fromClientName: false, listeners: this.listeners, isOwnIp: isLocalIp };
    const refusals = addresses.map((address) => findDialRefusal(address, dial));
    const usable = addresses.filter((_, index) => !refusals[index]);
    const [first] = refusals;
    if (usable.length === 0 && first) {
      if (first.refusal === "unsupported") return [this.diagnoseNoQuic(route, first.why)];
      if (first.refusal === "loop")
        return [fault("reachable", "leads back to this router", "Give the backend's own address and port.")];
      return [fault("reachable", first.why, "Change source, or give the backend an address of its family.")];
    }
    return overUdp ? [ok("reachable", "not tried over QUIC")] : this.checkAnswer(target, usable);
  }

  private async checkAnswer(target: CheckTarget, addresses: SocketAddress[]): Promise<Diagnosis[]> {
    const { route, destination } = target;
    const [test, result] = await this.connect(target, addresses.slice(0, MAX_ADDRESSES));
    const subject = route.via ? `its proxy ${formatVia(route.via)} ` : "";
    if (result.outcome === "unreachable") {
      // An ACME client listens only while it renews, and most ports of a range are usually closed.
      const report = isAcmeRoute(route) || hasPortRange(destination) ? warning : fault;
      const fix =
        "Start it, or correct the address. Check that it listens there, and that no firewall is between.";
      return [report("reachable", `${subject}cannot be reached: ${result.error}`, fix)];
    }
    if (test.protocol === "none") return [ok("reachable", `${subject}accepts connections`)];
    if (result.outcome !== "answered" || !isValidAnswer(result))
      return [await explainFailure(target, test, result)];
    const { certificate, http2 } = result;
    if (!certificate) return [ok(test.protocol, `answers ${test.protocol.toUpperCase()}`)];
    const coalescing = http2 ? await this.coalescing.run(target, test, certificate) : [];
    return [checkCertificate(certificate, target), ...coalescing];
  }

  /** A route that cannot carry QUIC still works if its clients can fall back to TCP. */
  private diagnoseNoQuic(route: Route, why: string): Diagnosis {
    const fix = "Add a tls listener to the route, or change that.";
    return listenersOfRoute(route, this.config).some(({ protocol }) => protocol !== "quic")
      ? ok("reachable", `serves TCP only, because ${why}`)
      : fault("reachable", `is never reached, because ${why}`, fix);
  }

  /** Tries the addresses in order until one accepts, as the router does. */
  private async connect(
    target: CheckTarget,
    [address, ...others]: SocketAddress[],
  ): Promise<[ConnectionTest, TestResult]> {
    const { route, name, protocol } = target;
    const defaultAlpn = protocol === "postgres" ? ["postgresql"] : ["h2", "http/1.1"];
    const test: ConnectionTest = {
      address: address as SocketAddress,
      protocol: route.via ? "none" : protocol,
      name,
      alpn: route.alpn.length > 0 ? route.alpn : defaultAlpn,
      source: route.source === "client" ? undefined : route.source,
      proxyProtocol: route.via ? undefined : route.proxyProtocol,
      timeout: Math.min(this.config.timeouts.connect, MAX_CONNECT_MS),
    };
    const key = `${formatAddress(test.address)} ${test.source}`;
    const result = this.unreachable.get(key) ?? (await testConnection(test));
    if (result.outcome === "unreachable") {
      this.unreachable.set(key, result);
      return others.length > 0 ? this.connect(target, others) : [test, result];
    }
    // A backend that is not a web server may reject the default ALPN protocols.
    const rejectsAlpn = result.outcome === "failed" && /no.application.protocol/i.test(result.error);
    if (rejectsAlpn && route.alpn.length === 0) return [test, await testConnection({ ...test, alpn: [] })];
    return [test, result];
  }

  private async resolve(destination: Destination): Promise<{ addresses: SocketAddress[]; error?: string }> {
    if (destination.kind === "template") return { addresses: [] };
    if (destination.kind !== "hostname") return { addresses: [destination] };
    const { hostname, port } = destination;
    const answer = await this.resolver.resolve(hostname);
    if ("error" in answer) return { addresses: [], error: `cannot resolve ${hostname}: ${answer.error}` };
    return { addresses: answer.ips.map((ip) => ({ kind: "ip", ip, port })) };
  }
}
