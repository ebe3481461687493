// Where a backend is, and whether the router may go there.
import { isIpv6 } from "../../address/ip.ts";
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import type { Resolution } from "../../model/resolution.ts";
import { type Destination, expandTemplate, locateProxy } from "../../routing/destination.ts";
import { type Dial, findDeniedChoice, findObstacle } from "../../routing/obstacles.ts";
import { FAILURES } from "../../telemetry/counters.ts";
import { note } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import type { Dialling } from "../state/connection.ts";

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
      const denial = findDeniedChoice(destination, describeDial(context, connection));
      if (denial) return !fail(connection, denial.refusal, denial.why);
      const host = destination.kind === "ip" ? destination.ip : destination.hostname.replace(/\.$/, "");
      opening.target = { host, port: destination.port };
      destination = locateProxy(route.via);
    }
  }
  if (destination.kind !== "hostname") {
    opening.addresses.push(destination);
    return true;
  }
  opening.query = { hostname: destination.hostname, requested: chosen && !route.via };
  opening.queryPort = destination.port;
  const resolution = context.names.resolve(opening.query, connection, context.now);
  if (resolution) takeResolution(connection, resolution);
  return resolution !== undefined;
}

/** Asks once more for the name of a backend whose addresses have all failed, since it may have moved. True if it did. */
export function resolveAgain(context: Context, connection: Dialling): boolean {
  const { opening } = connection;
  if (
    !opening.query ||
    opening.query.again ||
    opening.refusal === "dns_failed" ||
    opening.fault === undefined
  )
    return false;
  opening.query = { ...opening.query, again: true };
  context.names.resolve(opening.query, connection, context.now);
  return true;
}

export function takeResolution(connection: Dialling, resolution: Resolution): void {
  const { opening, backend, route, client } = connection;
  const again = opening.query?.again;
  if ("error" in resolution) {
    if (again) return;
    backend?.counters.add(FAILURES, 1);
    opening.fault = `cannot resolve ${opening.query?.hostname}: ${resolution.error}`;
    fail(connection, "dns_failed", `${opening.query?.hostname}: ${resolution.error}`);
    return;
  }
  // Only an address of the client's family can be dialled as the client.
  const akin =
    route.source === "client" && client.kind === "ip"
      ? resolution.ips.filter((ip) => isIpv6(ip) === isIpv6(client.ip))
      : [];
  const ips = akin.length > 0 ? akin : resolution.ips;
  const untried = again ? ips.filter((ip) => !opening.resolved.includes(ip)) : ips;
  opening.resolved = ips;
  opening.addresses = untried.map((ip) => ({ kind: "ip", ip, port: opening.queryPort }));
}

/** Has the next clients try this address of the backend's name last. */
export function demote(context: Context, { opening }: Dialling, address: SocketAddress): void {
  if (opening.query && address.kind === "ip") context.names.demote(opening.query, address.ip);
}

export function mayConnect(context: Context, connection: Dialling, address: SocketAddress): boolean {
  const obstacle = findObstacle(address, describeDial(context, connection));
  if (obstacle?.refusal === "loop") connection.opening.fault = "leads back to this router";
  return !obstacle || fail(connection, obstacle.refusal, obstacle.why);
}

function describeDial({ plan, sockets }: Context, { route, backend, quic }: Dialling): Dial {
  const chosen = backend?.destination.kind === "template";
  return { route, overUdp: quic !== undefined, chosen, listeners: plan.listeners, isOwnIp: sockets.isOwnIp };
}

/** Records why one attempt came to nothing. */
export function fail(connection: Dialling, refusal: Refusal, detail: string): false {
  connection.opening.refusal = refusal;
  note(connection, detail);
  return false;
}
