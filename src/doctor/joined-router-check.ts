// The checks at a site: the routers that it has joined, and the backends that it allows them.
import { parseIp } from "../address/ip.ts";
import { joinHostPort } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import { type ProbeDependencies, runProbe } from "../health/probe.ts";
import type { AllowedBackend, Config, HostAndPort, JoinedRouter } from "../model/config.ts";
import { DEFAULT_HEALTH } from "../model/defaults.ts";
import type { LinkStatus } from "../model/link-status.ts";
import { formatSince } from "../text/format.ts";
import { fault, ok, START_BACKEND_FIX, warning } from "./diagnosis.ts";
import { describeLiveLink, diagnoseLinkWarning } from "./link-diagnosis.ts";
import { MAX_CONNECT_MS } from "./test-connection.ts";

const REACH_ROUTER_FIX =
  "Check that the router runs, that this is the address of its tls listener, and that no firewall is between.";

/** `link` is undefined if sni-edge is not running here. */
export async function checkJoinedRouter(
  { name, address }: JoinedRouter,
  link: LinkStatus | undefined,
  dependencies: ProbeDependencies,
): Promise<Diagnosis[]> {
  const warnings = link ? diagnoseLinkWarning("router", link) : [];
  if (link && link.state !== "down") return [ok("router", describeLiveLink("router", link)), ...warnings];

  const error = await findConnectError(address, dependencies);
  if (link) {
    const message = `router ${name} has been down for ${formatSince(link.since)}: ${link.reason}`;
    const fix =
      "The address accepts connections, so check that it is the router's, and that `sni-edge site ls` there lists this site. If it does not, run `site add` there, and `join` here, again.";
    return [fault("router", message, error === undefined ? fix : REACH_ROUTER_FIX), ...warnings];
  }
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

function toSingleBackend({ hostname, ranges: [range], port }: AllowedBackend): HostAndPort | undefined {
  const host = range ? parseIp(range.text.replace(/\/\d+$/, "")) : hostname;
  const isSingle = range ? range.bits === range.network.length * 8 : !hostname?.startsWith("*.");
  return isSingle && host !== undefined && port !== undefined ? { host, port } : undefined;
}

async function findConnectError(
  { host, port }: HostAndPort,
  dependencies: ProbeDependencies,
): Promise<string | undefined> {
  const ip = parseIp(host);
  const destination =
    ip === undefined
      ? ({ kind: "hostname", hostname: host, port } as const)
      : ({ kind: "ip", ip, port } as const);
  const { interval, fall, rise } = DEFAULT_HEALTH;
  const result = await runProbe({ destination, interval, fall, rise, timeout: MAX_CONNECT_MS }, dependencies);
  if (result.outcome === "skipped") return "this machine is short of descriptors or memory";
  return result.outcome === "failed" ? result.error : undefined;
}
