import { isLocalIp } from "../address/local-ips.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import { type ProbeDependencies, runProbe } from "../health/probe.ts";
import { isAtSite, planProbe, type SiteDestination } from "../health/probe-plan.ts";
import type { Config, Listener, Route } from "../model/config.ts";
import type { ProbeResult } from "../model/probe-result.ts";
import { type Destination, destinationOfHost, formatVia, hasPortRange } from "../routing/destination.ts";
import { findDialRefusal, findQuicConflict, NO_QUIC_TO_SITE } from "../routing/dial-refusal.ts";
import { checkCertificate } from "./certificate-check.ts";
import { CoalescingCheck } from "./coalescing-check.ts";
import { fault, ok, START_BACKEND_FIX, warning } from "./diagnosis.ts";
import { type Dialer, directDialer, siteDialer } from "./dialer.ts";
import { explainFailure, isValidAnswer } from "./explain-failure.ts";
import { explainDeniedPorts, explainSiteRefusal } from "./explain-site-refusal.ts";
import { type CheckTarget, isAcmeRoute, listenersOfRoute } from "./targets.ts";
import { type ConnectionTest, MAX_CONNECT_MS, type TestResult, testConnection } from "./test-connection.ts";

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
    private readonly dependencies: ProbeDependencies,
    private readonly listeners: readonly Listener[],
    /** Only a running router has links to its sites. */
    private readonly hasLinks: boolean,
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
    const probing = this.probes.get(key) ?? runProbe({ ...plan, timeout }, this.dependencies);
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
    if (overUdp && destination.site !== undefined) return [this.diagnoseNoQuic(route, NO_QUIC_TO_SITE.why)];
    if (isAtSite(destination)) return this.checkThroughSite(target, destination);
    if (!route.via && destination.kind === "template")
      return [ok("reachable", "not tried, because the client's name picks the address")];
    const { addresses, error } = await this.resolve(route.via ? destinationOfHost(route.via) : destination);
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
    if (overUdp) return [ok("reachable", "not tried over QUIC")];
    const source = route.source === "client" ? undefined : route.source;
    const dialers = usable.slice(0, MAX_ADDRESSES).map((address) => directDialer(address, source));
    return this.checkAnswer(target, ...(await this.connect(target, dialers)));
  }

  private async checkThroughSite(target: CheckTarget, destination: SiteDestination): Promise<Diagnosis[]> {
    const { site, port, lastPort } = destination;
    if (!this.hasLinks) {
      const message = `not checked, because only a running router can reach site ${site}`;
      return [warning("reachable", message, "Start the router, and run the doctor again.")];
    }
    const connectTo = (
      port: number,
      protocol: CheckTarget["protocol"],
    ): Promise<[ConnectionTest, TestResult]> =>
      this.connect({ ...target, protocol }, [
        siteDialer({ ...destination, port, lastPort: undefined }, this.dependencies.dialSite),
      ]);

    const [test, result] = await connectTo(port, target.protocol);
    // The site must also allow the end of a range of ports, and the port of the health check.
    const denied: number[] = [];
    for (const needed of new Set([port, lastPort ?? port, target.route.health?.port ?? port])) {
      const [, answer] = needed === port ? [test, result] : await connectTo(needed, "none");
      if (answer.outcome === "unreachable" && answer.refusal === "destination_denied") denied.push(needed);
    }
    if (denied.length > 0) return [explainDeniedPorts(destination, denied)];
    const refused = result.outcome === "unreachable" && explainSiteRefusal(site, result);
    return refused ? [refused] : this.checkAnswer(target, test, result);
  }

  private async checkAnswer(
    target: CheckTarget,
    test: ConnectionTest,
    result: TestResult,
  ): Promise<Diagnosis[]> {
    const { route, destination } = target;
    const subject = route.via ? `its proxy ${formatVia(route.via)} ` : "";
    if (result.outcome === "unreachable") {
      // An ACME client listens only while it renews, and most ports of a range are usually closed.
      const report = isAcmeRoute(route) || hasPortRange(destination) ? warning : fault;
      return [report("reachable", `${subject}cannot be reached: ${result.error}`, START_BACKEND_FIX)];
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
    [dialer, ...others]: Dialer[],
  ): Promise<[ConnectionTest, TestResult]> {
    const { route, name, protocol } = target;
    const defaultAlpn = protocol === "postgres" ? ["postgresql"] : ["h2", "http/1.1"];
    const test: ConnectionTest = {
      dialer: dialer as Dialer,
      protocol: route.via ? "none" : protocol,
      name,
      alpn: route.alpn.length > 0 ? route.alpn : defaultAlpn,
      proxyProtocol: route.via ? undefined : route.proxyProtocol,
      timeout: Math.min(this.config.timeouts.connect, MAX_CONNECT_MS),
    };
    const key = `${test.dialer.address} ${test.dialer.source}`;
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
    const answer = await this.dependencies.resolve(hostname);
    if ("error" in answer) return { addresses: [], error: `cannot resolve ${hostname}: ${answer.error}` };
    return { addresses: answer.ips.map((ip) => ({ kind: "ip", ip, port })) };
  }
}
