import type { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import { isAtSite } from "../health/probe-plan.ts";
import type { Config, Route } from "../model/config.ts";
import { type Destination, destinationOf, formatBackend, listBackendsOf } from "../routing/destination.ts";
import { buildRouteTable, type RouteTable } from "../routing/route-table.ts";
import { waitForSocket } from "../util/wait-for-socket.ts";
import { certificateNames, coversName, wildcardFor } from "./certificate-check.ts";
import { fault } from "./diagnosis.ts";
import { type CheckTarget, forwardingRoutes, hostsOfRoute, sampleName } from "./targets.ts";
import { type ConnectionTest, testConnection } from "./test-connection.ts";

const MISDIRECTED_REQUEST = 421;
const MAX_LISTED = 3;

/**
 * Finds names that HTTP/2 connection coalescing would misroute. A browser reuses an open connection for any
 * name that its certificate covers (RFC 9113, section 9.1.1), but the router sees only the first name.
 */
export class CoalescingCheck {
  private readonly table: RouteTable<Route>;
  private readonly hostsByWildcard: Map<string, string[]>;
  private readonly resolve: (destination: Destination) => Promise<SocketAddress[]>;
  private readonly checked = new Set<string>();

  constructor(config: Config, resolve: CoalescingCheck["resolve"]) {
    this.table = buildRouteTable(config);
    this.hostsByWildcard = Map.groupBy(forwardingRoutes(config).flatMap(hostsOfRoute), wildcardFor);
    this.resolve = resolve;
  }

  /** Checks a backend that has negotiated HTTP/2, once for each of its certificates. */
  async run(target: CheckTarget, test: ConnectionTest, certificate: X509Certificate): Promise<Diagnosis[]> {
    const key = `${test.dialer.address} ${certificate.fingerprint256}`;
    const names = certificateNames(certificate);
    const isAccepted = target.name === undefined || coversName(names, target.name);
    if (!isAccepted || this.checked.has(key)) return [];
    this.checked.add(key);

    const covered = names.flatMap((it) => (it.startsWith("*.") ? (this.hostsByWildcard.get(it) ?? []) : it));
    const misrouted: string[] = [];
    for (const host of new Set(covered))
      if (await this.isRoutedElsewhere(sampleName(host), target, test.dialer.address)) misrouted.push(host);
    const [first] = misrouted;
    if (first === undefined) return [];
    const result = await testConnection(test, (socket, deadline) =>
      fetchHttp2Status(socket, sampleName(first), deadline),
    );
    if (result.outcome === "answered" && result.status === MISDIRECTED_REQUEST) return [];

    const more = misrouted.length > MAX_LISTED ? ` and ${misrouted.length - MAX_LISTED} more` : "";
    const message = `its certificate also covers ${misrouted.slice(0, MAX_LISTED).join(", ")}${more}, routed elsewhere; a browser with an HTTP/2 connection to this backend will send those requests here too`;
    const fix =
      "Give this backend a certificate for its own names only, have it answer 421 for other names, or turn off its HTTP/2.";
    return [fault("coalescing", message, fix)];
  }

  private async isRoutedElsewhere(name: string, target: CheckTarget, address: string): Promise<boolean> {
    const { listener } = target;
    const route = this.table.find(listener.name, name, ["h2"])?.route;
    if (route === target.route || route?.action !== "forward" || route.match.kind === "default") return false;
    const destinations = listBackendsOf(route).map((backend) => destinationOf(backend, listener));
    if (destinations.some((other) => mayBeAliases(target.destination, other))) return false;
    const addresses = (await Promise.all(destinations.map((it) => this.listAddresses(it)))).flat();
    return addresses.length > 0 && !addresses.includes(address);
  }

  private async listAddresses(destination: Destination): Promise<string[]> {
    if (isAtSite(destination)) return [formatBackend(destination)];
    return (await this.resolve(destination)).map(formatAddress);
  }
}

/** Only a site knows what its names resolve to, so a name there may stand for any other host there. */
function mayBeAliases(a: Destination, b: Destination): boolean {
  if (!isAtSite(a) || !isAtSite(b)) return false;
  return a.site === b.site && a.port === b.port && (a.kind === "hostname" || b.kind === "hostname");
}

async function fetchHttp2Status(socket: TLSSocket, authority: string, deadline: number): Promise<number> {
  const { connect } = await import("node:http2");
  const session = connect(`https://${authority}`, { createConnection: () => socket });
  try {
    return await waitForSocket<number>(socket, deadline, "timed out", (done, fail) => {
      const request = session.on("error", fail).request({ ":method": "HEAD", ":path": "/" });
      request.on("error", fail).on("response", (headers) => done(Number(headers[":status"])));
      request.end();
    });
  } finally {
    session.destroy();
  }
}
