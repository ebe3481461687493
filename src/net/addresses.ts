// Where a backend is, and whether the router may go there.
import { isIpv6 } from "../address/ip.ts";
import { formatAddress, type IpAddress, type SocketAddress } from "../address/socket-address.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Via } from "../config/model.ts";
import type { Resolution } from "../dns/resolver.ts";
import type { Refusal } from "../protocol/close-reason.ts";
import { mayAskProxyFor, mayDial } from "../routing/access.ts";
import { type Destination, expandTemplate } from "../routing/destination.ts";
import { findLoop } from "../routing/loop-guard.ts";
import { FAILURES } from "../telemetry/counters.ts";
import { note } from "./close.ts";
import type { Dialling } from "./connection.ts";
import type { Context } from "./context.ts";

const NOT_PUBLIC = "is neither public nor in allow_destinations";
const OWN_ADDRESS = "is this machine's own address, and not in allow_destinations";

/** Fills in the opening's addresses, which are those of the proxy if there is one. False if they must be waited for. */
export function findAddresses(context: Context, connection: Dialling, written: Destination): boolean {
  const { opening, route } = connection;
  const chosen = written.kind === "template";
  const backend = chosen ? expandTemplate(written, connection.name ?? "", opening.captures) : written;
  opening.query = undefined;
  if (!backend)
    return !fail(connection, "destination_denied", `${connection.backend?.label} gives no host name here`);
  let destination = backend;
  if (destination.kind !== "unix") {
    if (destination.lastPort !== undefined) {
      const { port } = context.sockets.localAddress(connection.up.from) as IpAddress;
      destination = { ...destination, port, lastPort: undefined };
    }
    if (chosen && route.requestedPort) destination.port = connection.requestedPort ?? destination.port;
    if (route.via) {
      const host = destination.kind === "ip" ? destination.ip : destination.hostname;
      if (chosen && destination.kind === "ip" && !mayDialChosen(context, connection, destination))
        return true;
      if (chosen && destination.kind !== "ip" && !mayAskProxyFor(host, route.allowDestinations))
        return !fail(connection, "destination_denied", `${host} ${NOT_PUBLIC}`);
      opening.target = { host, port: destination.port };
      destination = placeOf(route.via);
    }
  }
  if (destination.kind !== "hostname") {
    opening.addresses.push(destination);
    return true;
  }
  opening.query = { hostname: destination.hostname, search: !chosen || route.via !== undefined };
  opening.queryPort = destination.port;
  const resolution = context.names.resolve(opening.query, connection, context.now);
  if (resolution) takeResolution(connection, resolution);
  return resolution !== undefined;
}

export function takeResolution(connection: Dialling, resolution: Resolution): void {
  const { opening, backend, route, client } = connection;
  if ("error" in resolution) {
    backend?.counters.add(FAILURES, 1);
    fail(connection, "dns_failed", `${opening.query?.hostname}: ${resolution.error}`);
    return;
  }
  // Only an address of the client's family can be dialled as the client.
  const akin =
    route.source === "client" && client.kind === "ip"
      ? resolution.ips.filter((ip) => isIpv6(ip) === isIpv6(client.ip))
      : [];
  opening.addresses = (akin.length > 0 ? akin : resolution.ips).map((ip) => ({
    kind: "ip",
    ip,
    port: opening.queryPort,
  }));
}

export function mayConnect(context: Context, connection: Dialling, address: SocketAddress): boolean {
  const { route, backend } = connection;
  const loop = findLoop(
    context.plan.listeners,
    address,
    context.sockets.isOwnIp,
    connection.quic !== undefined,
  );
  if (loop)
    return fail(connection, "loop", `${formatAddress(address)} is this router's own listener ${loop.name}`);
  if (address.kind === "unix")
    return !connection.quic || fail(connection, "unsupported", "QUIC cannot reach a unix socket");
  if (backend?.destination.kind === "template" && !route.via && !mayDialChosen(context, connection, address))
    return false;
  if (
    route.source !== undefined &&
    route.source !== "client" &&
    isIpv6(route.source) !== isIpv6(address.ip)
  ) {
    return fail(connection, "connect_failed", `${address.ip} cannot be reached from source ${route.source}`);
  }
  return true;
}

/** Checks an address that the client's name has chosen, and records why if it may not be dialled. */
function mayDialChosen({ sockets }: Context, connection: Dialling, address: IpAddress): boolean {
  const allowed = connection.route.allowDestinations;
  if (mayDial(address, allowed, sockets.isOwnIp)) return true;
  return fail(
    connection,
    "destination_denied",
    `${address.ip} ${mayDial(address, allowed) ? OWN_ADDRESS : NOT_PUBLIC}`,
  );
}

/** Records why one attempt came to nothing. */
export function fail(connection: Dialling, refusal: Refusal, detail: string): false {
  connection.opening.refusal = refusal;
  note(connection, detail);
  return false;
}

function placeOf({ host, port }: Via): Destination & { kind: "ip" | "hostname" } {
  return parseZonedIp(host) === undefined
    ? { kind: "hostname", hostname: host, port }
    : { kind: "ip", ip: host, port };
}
