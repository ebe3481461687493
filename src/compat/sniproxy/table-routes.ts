import { resolve } from "node:path";
import { parseIp } from "../../address/ip.ts";
import type { Backend } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { formatBackend } from "../../routing/destination.ts";
import { isReachableFrom } from "../../routing/dial-refusal.ts";
import type { Origin } from "../import-report.ts";
import type { ImportedConfig, Keys } from "../imported-config.ts";
import type { ConfBackend } from "./address.ts";
import type { ListenerBlock } from "./listener-block.ts";
import { mayMatchIp } from "./pcre.ts";
import type { TableRule } from "./table-rules.ts";

export type NamedListener = ListenerBlock & { name: string };

/** Matches an IP in any notation, or a name with a label that starts or ends with a hyphen. */
const NOT_A_HOST_NAME = String.raw`(^|\.)(\d+|0[xX][\da-fA-F]+)\.?(:\d+)?$|:.*:|\[|(^|\.)-|-(\.|$)`;
/** A pattern that matches both of these is assumed to match IPs in general. */
const SAMPLE_IPS = ["10.0.0.1", "192.168.255.254"];
/** Dialling the unspecified address reaches this machine. */
const LOOPBACK_FOR: Record<string, string> = { "::": "::1", "0.0.0.0": "127.0.0.1" };

/** A table's listeners share routes if they dial backends in the same way. */
export function addTableRoutes(
  rules: TableRule[],
  listeners: NamedListener[],
  imported: ImportedConfig,
): void {
  const groups = Map.groupBy(listeners, ({ source, address }) => `${source} ${address.kind}`);
  for (const group of groups.values()) {
    addRuleRoutes(rules, group, imported);
    for (const listener of group) addDefaultRoutes(rules, listener, imported);
  }
}

function addRuleRoutes(rules: TableRule[], listeners: NamedListener[], imported: ImportedConfig): void {
  const sendToFallbacks = (match: Keys, origin: Origin): void => {
    for (const listener of listeners) {
      const name = match.name && `${match.name}@${listener.name}`;
      imported.addRoute(routeKeys({ ...match, name }, [listener], listener.fallback, imported), origin);
    }
  };
  const sendToBackend = (match: Keys, { entry, backend, isInvalid }: TableRule): void => {
    if (backend || isInvalid) imported.addRoute(routeKeys(match, listeners, backend, imported), entry);
    else sendToFallbacks(match, entry);
  };

  // sniproxy's * backend resolves only host names, and treats a request for an IP as unmatched.
  // So a guard route goes before the first * entry that might match an IP. A route has only one
  // pattern, so the guard takes every IP and sends it where most IPs would go.
  const guarded = rules.find((rule) => dialsRequestedName(rule) && ruleMayMatchIp(rule));
  const ipRule = rules.find(({ pattern }) => SAMPLE_IPS.every((ip) => pattern?.test(ip)));
  for (const rule of rules) {
    const { match, entry } = rule;
    if (rule === guarded) {
      if (ipRule && !dialsRequestedName(ipRule)) sendToBackend({ regex: NOT_A_HOST_NAME }, ipRule);
      else sendToFallbacks({ name: "addresses", regex: NOT_A_HOST_NAME }, entry);
    }
    if (dialsRequestedName(rule) && parseIp(String(match.host)) !== undefined) sendToFallbacks(match, entry);
    else sendToBackend(match, rule);
  }
}

/** With a fallback, sniproxy first looks up a nameless request as the empty name. */
function addDefaultRoutes(rules: TableRule[], listener: NamedListener, imported: ImportedConfig): void {
  const { fallback } = listener;
  if (!fallback) return;
  const rule = rules.find(({ pattern }) => pattern?.test(""));
  if (rule?.backend && !dialsRequestedName(rule))
    imported.addRoute(routeKeys({ default: "nameless" }, [listener], rule.backend, imported), rule.entry);
  imported.addRoute(routeKeys({ default: true }, [listener], fallback, imported), fallback);
}

function dialsRequestedName({ backend }: TableRule): boolean {
  return backend?.address.kind === "template";
}

function ruleMayMatchIp({ match: { regex, enabled } }: TableRule): boolean {
  return typeof regex === "string" && enabled !== false && mayMatchIp(regex);
}

/** The route blocks if there is no reachable backend. */
function routeKeys(
  match: Keys,
  listeners: NamedListener[],
  backend: ConfBackend | undefined,
  imported: ImportedConfig,
): Keys {
  const keys = { ...match, listeners: listeners.map(({ name }) => name) };
  const forwarding = backend && forwardingKeys(backend, listeners[0] as ListenerBlock, imported);
  if (!forwarding) return { ...keys, action: "block" };
  const needsDns = backend.address.kind === "hostname" || backend.address.kind === "template";
  const mayFallBack = needsDns && !match.default && listeners.some(({ fallback }) => fallback);
  return { ...keys, ...forwarding, default_if_unresolved: mayFallBack || undefined };
}

/** Warns and returns undefined if sniproxy could never reach the backend from this listener. */
function forwardingKeys(
  backend: ConfBackend,
  listener: ListenerBlock,
  imported: ImportedConfig,
): Keys | undefined {
  const { address, proxyHeader } = backend;
  const { source } = listener;
  const refuse = (why: string, fix: string): undefined =>
    imported.warn(backend, `${why}, so its clients are refused`, fix);
  if (address.kind === "unresolvable")
    return refuse(`${quote(address.text)} is not an IP or a host name`, "Write one such as 127.0.0.1:8080.");
  const to = formatBackend(toDialAddress(address));
  if (!canDialFrom(source, address)) {
    const fix = "Give its listener another source, or none.";
    return refuse(`${to} cannot be reached from source ${source}`, fix);
  }
  if (listener.address.kind === "unix" && address.kind !== "unix" && address.port === undefined)
    return refuse(`${to} has no port, and a unix listener has none to lend it`, "Add the port.");
  return {
    to,
    proxy_protocol: proxyHeader ? "v1" : undefined,
    source: address.kind === "unix" ? undefined : source,
    allow_destinations: address.kind === "template" ? imported.allowAnyDestination(backend) : undefined,
    health: false,
  };
}

function canDialFrom(source: string | undefined, address: Backend): boolean {
  if (source === undefined || source === "client") return true;
  if (source === "unix" || address.kind === "unix") return false;
  return address.kind !== "ip" || isReachableFrom(source, address.ip);
}

function toDialAddress(address: Backend): Backend {
  if (address.kind === "unix") return { ...address, path: resolve(address.path) };
  return address.kind === "ip" ? { ...address, ip: LOOPBACK_FOR[address.ip] ?? address.ip } : address;
}
