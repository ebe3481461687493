import { isIpv6 } from "../../address/ip.ts";
import type { SocketAddress } from "../../address/socket-address.ts";
import type { HostAndPort } from "../../model/config.ts";
import type { Resolution } from "../../model/resolution.ts";
import { destinationOfHost, expandTemplate, type SettledDestination } from "../../routing/destination.ts";
import { type DialContext, findDestinationDenial, findDialRefusal } from "../../routing/dial-refusal.ts";
import { FAILURES } from "../../telemetry/traffic/counters.ts";
import type { Context } from "../context/context.ts";
import type { DialState } from "../state/connection.ts";
import type { LiveBackend } from "../state/live-config.ts";

/** Fills in `untriedAddresses`, unless DNS must be waited for. It stays empty if the backend cannot be dialled. */
export function findAddresses(context: Context, dial: DialState, backend: LiveBackend): "done" | "resolving" {
  const firstHop = findFirstHop(context, dial, backend);
  if (firstHop?.kind === "hostname") {
    const requested = backend.destination.kind === "template" && !dial.route.via;
    dial.lookup = { query: { hostname: firstHop.hostname, requested }, port: firstHop.port, ips: [] };
    const resolution = context.names.resolve(dial.lookup.query, dial, context.now);
    if (!resolution) return "resolving";
    applyResolution(dial, resolution);
  } else if (firstHop) dial.untriedAddresses.push(firstHop);
  return "done";
}

/** Returns the route's proxy, or else the backend for this client. Undefined means that it is denied. */
function findFirstHop(
  context: Context,
  dial: DialState,
  backend: LiveBackend,
): SettledDestination | undefined {
  const { via } = dial.route;
  if (!via) return findTarget(context, dial, backend);
  dial.proxyTarget = findRemoteTarget(context, dial, backend);
  return dial.proxyTarget && destinationOfHost(via);
}

/** Returns what a proxy or a site is asked to dial for this client. Undefined means that it is denied. */
export function findRemoteTarget(
  context: Context,
  dial: DialState,
  backend: LiveBackend,
): HostAndPort | undefined {
  const target = findTarget(context, dial, backend);
  if (!target || target.kind === "unix") return undefined;
  const denial = findDestinationDenial(target, describeDial(context, dial));
  if (denial) {
    dial.recordFailure(denial.refusal, denial.why);
    return undefined;
  }
  if (target.kind === "ip") return { host: target.ip, port: target.port };
  // A site has search domains, which a final dot turns off. A proxy may not take one.
  return { host: target.site ? target.hostname : target.hostname.replace(/\.$/, ""), port: target.port };
}

/** Fills in the name and the port that the client chooses. Undefined means that this gives no host name. */
function findTarget(
  context: Context,
  dial: DialState,
  { destination, label }: LiveBackend,
): SettledDestination | undefined {
  const { connection, route } = dial;
  const isTemplate = destination.kind === "template";
  let target = isTemplate ? expandTemplate(destination, connection.name ?? "", dial.captures) : destination;
  if (!target) dial.recordFailure("destination_denied", `${label} gives no host name here`);
  if (!target || target.kind === "unix") return target;
  if (target.lastPort !== undefined) {
    const local = context.sockets.localAddress(connection.up.from);
    if (local.kind === "ip") target = { ...target, port: local.port, lastPort: undefined };
  }
  if (isTemplate && route.requestedPort) target.port = connection.requestedPort ?? target.port;
  return target;
}

/** Looks a backend up once more when all its addresses have failed, since it may have moved. Returns true if so. */
export function resolveAgain(context: Context, dial: DialState): boolean {
  const { lookup } = dial;
  if (!lookup || lookup.query.again || dial.refusal === "dns_failed" || dial.fault === undefined)
    return false;
  lookup.query = { ...lookup.query, again: true };
  context.names.resolve(lookup.query, dial, context.now);
  return true;
}

export function applyResolution(dial: DialState, resolution: Resolution): void {
  const { lookup, route } = dial;
  const { client } = dial.connection;
  if (!lookup) return;
  const { hostname, again } = lookup.query;
  if ("error" in resolution) {
    if (again) return;
    dial.backend?.counters.add(FAILURES, 1);
    dial.fault = `cannot resolve ${hostname}: ${resolution.error}`;
    dial.recordFailure("dns_failed", `${hostname}: ${resolution.error}`);
    return;
  }
  // Only an address of the client's family can be dialled as the client.
  const sameFamily =
    route.source === "client" && client.kind === "ip"
      ? resolution.ips.filter((ip) => isIpv6(ip) === isIpv6(client.ip))
      : [];
  const ips = sameFamily.length > 0 ? sameFamily : resolution.ips;
  const untried = again ? ips.filter((ip) => !lookup.ips.includes(ip)) : ips;
  lookup.ips = ips;
  dial.untriedAddresses = untried.map((ip) => ({ kind: "ip", ip, port: lookup.port }));
}

export function demoteAddress({ names }: Context, { lookup }: DialState, address: SocketAddress): void {
  if (lookup && address.kind === "ip") names.demote(lookup.query, address.ip);
}

/** Returns false, and records why, if the address may not be dialled. */
export function checkAddress(context: Context, dial: DialState, address: SocketAddress): boolean {
  const { servedOrder } = dial.handshake;
  const denial = servedOrder
    ? servedOrder.checkAddress(address)
    : findDialRefusal(address, describeDial(context, dial));
  if (denial?.refusal === "loop") dial.fault = "leads back to this router";
  if (denial) dial.recordFailure(denial.refusal, denial.why);
  return !denial;
}

function describeDial({ config, sockets }: Context, { route, backend, connection }: DialState): DialContext {
  return {
    route,
    overUdp: connection.isQuic(),
    fromClientName: backend?.destination.kind === "template",
    listeners: config.listeners,
    isOwnIp: sockets.isOwnIp,
  };
}
