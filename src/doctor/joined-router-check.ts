// The checks at a site: the routers that it has joined, and the backends that it allows them.

import { parseIp } from "../address/ip.ts";
import { joinHostPort } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import { type ProbeDependencies, runProbe } from "../health/probe.ts";
import type { AllowedBackend, Config, HostAndPort, JoinedRouter } from "../model/config.ts";
import { DEFAULT_HEALTH } from "../model/defaults.ts";
import type { LinkCause, LinkStatus } from "../model/link-status.ts";
import { destinationOfHost } from "../routing/destination.ts";
import { formatSince } from "../text/format.ts";
import { fault, ok, START_BACKEND_FIX, warning } from "./diagnosis.ts";
import { DUPLICATE_TOKEN_FIX, describeLiveLink, diagnoseLinkWarning } from "./link-diagnosis.ts";
import { MAX_CONNECT_MS } from "./test-connection.ts";

const REACH_ROUTER_FIX =
  "Check that the router runs, that this is the address of its tls listener, and that no firewall is between.";

/** For any other cause, the path to the router is the likely fault. */
const FIX_BY_CAUSE: Partial<Record<LinkCause, string>> = {
  not_yet_linked: "Run the doctor again in a few seconds.",
  refused:
    "Check the address, and that `sni-edge site ls` on the router lists this site. If not, run `site add` there, and `join` here.",
  untrusted:
    "Check the address. If the router has a new key, remove this site there, add it again, and join with the new token.",
  replaced: DUPLICATE_TOKEN_FIX,
};

/** `link` is undefined if sni-edge is not running here. */
export async function checkJoinedRouter(
  { name, address }: JoinedRouter,
  link: LinkStatus | undefined,
  dependencies: ProbeDependencies,
): Promise<Diagnosis[]> {
  if (link) return [diagnoseUplink(link), ...diagnoseLinkWarning("router", link)];
  const error = await findConnectError(address, dependencies);
  const subject = `router ${name} at ${joinHostPort(address.host, address.port)}`;
  if (error !== undefined)
    return [fault("router", `${subject} cannot be reached: ${error}`, REACH_ROUTER_FIX)];
  const message = `${subject} accepts connections, but there is no link, because sni-edge is not running here`;
  return [warning("router", message, "Start it with `sni-edge run`, or `sudo sni-edge service --install`.")];
}

/** Lists the entries of `allow` that name one host and one port, once each. */
export function listAllowedBackends({ routers }: Config): HostAndPort[] {
  const backends = routers.flatMap(({ allow }) => allow.flatMap((entry) => toSingleBackend(entry) ?? []));
  return [...new Map(backends.map((it) => [joinHostPort(it.host, it.port), it])).values()];
}

/** This only warns, since a site does not know whether any route uses the backend. */
export async function checkAllowedBackend(
  address: HostAndPort,
  dependencies: ProbeDependencies,
): Promise<Diagnosis> {
  const error = await findConnectError(address, dependencies);
  const result =
    error === undefined
      ? ok("allowed", "is allowed, and accepts connections")
      : warning("allowed", `is allowed, but cannot be reached: ${error}`, START_BACKEND_FIX);
  return { ...result, backend: joinHostPort(address.host, address.port) };
}

function diagnoseUplink(link: LinkStatus): Diagnosis {
  const { name, state, address, since, cause, reason } = link;
  if (state !== "down") return ok("router", describeLiveLink("router", link));
  const message = `the link to router ${name} at ${address} has been down for ${formatSince(since)}: ${reason}`;
  return fault("router", message, (cause && FIX_BY_CAUSE[cause]) ?? REACH_ROUTER_FIX);
}

function toSingleBackend({ hostname, ranges: [range], port }: AllowedBackend): HostAndPort | undefined {
  const host = range ? parseIp(range.text.replace(/\/\d+$/, "")) : hostname;
  const isSingle = range ? range.bits === range.network.length * 8 : !hostname?.startsWith("*.");
  return isSingle && host !== undefined && port !== undefined ? { host, port } : undefined;
}

async function findConnectError(
  address: HostAndPort,
  dependencies: ProbeDependencies,
): Promise<string | undefined> {
  const destination = destinationOfHost(address);
  const { interval, fall, rise } = DEFAULT_HEALTH;
  const result = await runProbe({ destination, interval, fall, rise, timeout: MAX_CONNECT_MS }, dependencies);
  if (result.outcome === "skipped") return "this machine is short of descriptors or memory";
  return result.outcome === "failed" ? result.error : undefined;
}
