// Builds the settings of the statistics page and the DNS server.

import { isIpv6 } from "../../address/ip.ts";
import { isLocalIp } from "../../address/local-ips.ts";
import { findRange, parseRangesOrThrow } from "../../address/range.ts";
import { formatAddress, type IpAddress, type SocketAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";
import type { DnsSettings, Listener, StatsSettings } from "../../model/config.ts";
import { listenerAt } from "../../model/defaults.ts";
import { type DnsUpstream, upstreamEndpoint } from "../../model/dns-upstream.ts";
import { quote } from "../../model/problem.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import { dnsSchema, statsSchema } from "../../model/schema/file.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import { HAS_QUIC } from "../../runtime.ts";
import { addressesOverlap } from "./listeners.ts";
import type { Scope } from "./scope.ts";

/** In `redirect`, this word stands for the names that have routes. */
const ROUTES = "routes";

export function buildStats(
  keys: NonNullable<FileKeys["stats"]>,
  listeners: readonly Listener[],
  scope: Scope,
): StatsSettings | undefined {
  const { listen, password } = keys;
  if (!listen) return void scope.error("stats has no address", "Add listen: 127.0.0.1:8404.");
  const address = listen.kind === "unix" ? scope.at("listen").resolveUnix(listen) : listen;
  const tcpListeners = listeners.filter(({ protocol }) => protocol !== "quic");
  checkAddressFree(address, tcpListeners, scope);
  const isExposed = address.kind === "ip" && !findRange(parseRangesOrThrow("loopback"), address);
  if (isExposed && password === undefined) {
    const fix = `Add password:, or listen on 127.0.0.1:${address.port}.`;
    scope.at("listen").warn("anyone who can reach this address can read the statistics", fix);
  }
  return { ...statsSchema.toSettings(keys), address };
}

export function buildDns(
  keys: NonNullable<FileKeys["dns"]>,
  listeners: readonly Listener[],
  scope: Scope,
): DnsSettings | undefined {
  const settings = dnsSchema.toSettings(keys);
  const { ipv4, ipv6, upstream } = settings;
  const { listen: address = dnsSchema.defaults.listen, redirect = [] } = keys;
  if (address.kind === "unix")
    return void scope.at("listen").error("DNS needs a port", "Write 53, or ip:port.");
  checkAddressFree(address, listeners, scope);
  if (ipv4.some(isIpv6)) scope.at("ipv4").error("this is an IPv6 address", "Move it to ipv6.");
  if (!ipv6.every(isIpv6)) scope.at("ipv6").error("this is an IPv4 address", "Move it to ipv4.");
  const answers = ipv4.length + ipv6.length;
  if (redirect.length > 0 && answers === 0)
    scope
      .at("redirect")
      .error("there is no address to redirect to", "Add ipv4: or ipv6: with this router's address.");
  if (redirect.length === 0 && answers > 0)
    scope.warn("no name is redirected", "Add redirect: routes, or list globs there.");
  if (!upstream)
    scope.warn(
      "queries for other names will be refused",
      "Add upstream: with a name server to relay them to.",
    );
  else checkUpstream(upstream, address, scope.at("upstream"));
  return {
    ...settings,
    address,
    redirect: redirect.filter((glob) => glob !== ROUTES),
    redirectRoutes: redirect.includes(ROUTES),
  };
}

function checkUpstream(upstream: DnsUpstream, ownAddress: IpAddress, scope: Scope): void {
  const { host, ip = host, port } = upstreamEndpoint(upstream);
  if (findLoop([listenerAt(ownAddress)], { kind: "ip", ip, port }, isLocalIp))
    scope.loopError("the upstream is this DNS server itself", "Name another server.");
  if (upstream.transport !== "quic" && upstream.transport !== "h3") return;
  if (zoneOf(ip) !== undefined)
    scope.error("QUIC cannot reach a link-local address", "Use another of its addresses, or tls://.");
  if (!HAS_QUIC)
    scope.error(
      "an upstream over QUIC or HTTP/3 does not work on Node or Deno",
      "Run the sni-edge executable, or use tls:// or https://.",
    );
}

function checkAddressFree(address: SocketAddress, listeners: readonly Listener[], scope: Scope): void {
  const other = listeners.find((listener) => addressesOverlap(listener, listenerAt(address)));
  if (!other) return;
  const message = `listener ${quote(other.name)} already has ${formatAddress(address)}`;
  scope.at("listen").error(message, "Use another port.");
}
