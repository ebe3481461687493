// A browser sends a request down any open HTTP/2 connection to the same address whose certificate
// covers the name (RFC 9113, section 9.1.1). The router sees only the first name of a connection.
import type { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Config, Route } from "../model/config.ts";
import { type Destination, destinationOf } from "../routing/destination.ts";
import { buildRouteIndex } from "../routing/route-index.ts";
import { RouteTable } from "../routing/route-table.ts";
import { step } from "../util/socket-step.ts";
import { covers, namesOf, wildcardFor } from "./certificate.ts";
import { forwardingRoutes, hostsOf, SAMPLE_LABEL, type Target } from "./targets.ts";
import { fault, type Verdict } from "./verdict.ts";
import { type Call, visit } from "./visit.ts";

const MISDIRECTED = 421;
const MAX_LISTED = 3;

export class Coalescing {
  private readonly table: RouteTable<Route>;
  /** The routes' hosts, by the wildcard that a certificate would cover each with. */
  private readonly hosts: Map<string, string[]>;
  private readonly locate: (destination: Destination) => Promise<SocketAddress[]>;
  private readonly judged = new Set<string>();

  constructor(config: Config, locate: Coalescing["locate"]) {
    const index = buildRouteIndex(config.routes, config.namesAsSent);
    this.table = new RouteTable(index, (position) => config.routes[position] as Route);
    this.hosts = Map.groupBy(forwardingRoutes(config).flatMap(hostsOf), wildcardFor);
    this.locate = locate;
  }

  /** For a backend that has agreed to HTTP/2. Each of its certificates is judged once. */
  async judge(target: Target, call: Call, certificate: X509Certificate): Promise<Verdict | undefined> {
    const key = `${formatAddress(call.address)} ${certificate.fingerprint256}`;
    const names = namesOf(certificate);
    const { name } = target;
    const isAccepted = name === undefined || covers(names, name);
    if (!isAccepted || this.judged.has(key)) return undefined;
    this.judged.add(key);

    const strays: string[] = [];
    for (const host of new Set(
      names.flatMap((it) => (it.startsWith("*.") ? (this.hosts.get(it) ?? []) : it)),
    ))
      if (await this.belongsElsewhere(host.replace("*", SAMPLE_LABEL), target, call)) strays.push(host);
    const authority = strays[0]?.replace("*", SAMPLE_LABEL);
    if (authority === undefined) return undefined;
    const result = await visit(call, (socket, deadline) => askHttp2(socket, authority, deadline));
    if (result.outcome === "answered" && result.status === MISDIRECTED) return undefined;

    const more = strays.length > MAX_LISTED ? ` and ${strays.length - MAX_LISTED} more` : "";
    return fault(
      "coalescing",
      `its certificate also covers ${strays.slice(0, MAX_LISTED).join(", ")}${more}, routed elsewhere; a browser with an HTTP/2 connection to this backend will send those requests here too`,
      "Give this backend a certificate for its own names only, have it answer 421 for other names, or turn off its HTTP/2.",
    );
  }

  private async belongsElsewhere(
    name: string,
    { listener, route: own }: Target,
    call: Call,
  ): Promise<boolean> {
    const route = this.table.find(listener.name, name, ["h2"])?.route;
    if (!route || route === own || route.action !== "forward" || route.match.kind === "default") return false;
    const located = await Promise.all(route.backends.map((it) => this.locate(destinationOf(it, listener))));
    const addresses = located.flat().map(formatAddress);
    return addresses.length > 0 && !addresses.includes(formatAddress(call.address));
  }
}

async function askHttp2(socket: TLSSocket, authority: string, deadline: number): Promise<number> {
  const { connect } = await import("node:http2");
  const session = connect(`https://${authority}`, { createConnection: () => socket });
  try {
    return await step<number>(socket, deadline, "timed out", (done, fail) => {
      const request = session.on("error", fail).request({ ":method": "HEAD", ":path": "/" });
      request.on("error", fail).on("response", (headers) => done(Number(headers[":status"])));
      request.end();
    });
  } finally {
    session.destroy();
  }
}
