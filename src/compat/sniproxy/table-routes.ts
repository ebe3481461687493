import { resolve } from "node:path";
import { parseIp } from "../../address/ip.ts";
import type { Backend } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { formatBackend } from "../../routing/destination.ts";
import { isReachableFrom } from "../../routing/obstacles.ts";
import type { Draft, Keys } from "../draft.ts";
import type { ListenerBlock, Target } from "./listener-block.ts";
import type { Rule } from "./table-rules.ts";
import { mayMatchAddress } from "./pcre.ts";

export type NamedListener = ListenerBlock & { name: string };

/** An IP in any of its spellings, or a name with a label that starts or ends with a hyphen. */
const NOT_A_HOST_NAME = String.raw`(^|\.)(\d+|0[xX][\da-fA-F]+)\.?(:\d+)?$|:.*:|\[|(^|\.)-|-(\.|$)`;
const SAMPLE_IPS = ["10.0.0.1", "192.168.255.254"];

/** Listeners that agree in this reach the same backends in the same way. */
export function diallingOf({ source, address }: ListenerBlock): string {
  return `${source} ${address.kind}`;
}

/** Adds the routes of listeners that share a table and their way of dialling. */
export function addRoutes(rules: readonly Rule[], listeners: readonly NamedListener[], draft: Draft): void {
  const add = (
    match: Keys,
    served: readonly NamedListener[],
    target: Target | undefined,
    line: number,
  ): void => {
    const forwarding = target && forward(target, served[0] as ListenerBlock, draft);
    const mayFallBack =
      forwarding && !match.default && isResolved(target) && served.some(({ fallback }) => fallback);
    const keys = {
      ...match,
      listeners: served.map(({ name }) => name),
      ...(forwarding ?? { action: "block" }),
      default_if_unresolved: mayFallBack || undefined,
    };
    draft.addRoute(keys, { line });
  };
  const addFallbacks = (match: Keys, line: number): void => {
    for (const listener of listeners) {
      const name = match.name && `${match.name}@${listener.name}`;
      add({ ...match, name }, [listener], listener.fallback, line);
    }
  };
  const addRule = ({ entry: { target, line }, isBroken }: Rule, match: Keys): void => {
    if (target || isBroken) add(match, listeners, isBroken ? undefined : target, line);
    else addFallbacks(match, line);
  };

  // sniproxy resolves only host names for *, and treats anything else as it does a name without an entry.
  const exposed = rules.find((rule) => isWildcard(rule) && mayTakeAddress(rule));
  const takesIps = rules.find(({ pattern }) => SAMPLE_IPS.every((ip) => pattern?.test(ip)));
  for (const rule of rules) {
    if (rule === exposed) {
      // A route has one pattern, so the guard takes every address, and sends it where most of them would go.
      if (takesIps && !isWildcard(takesIps)) addRule(takesIps, { regex: NOT_A_HOST_NAME });
      else addFallbacks({ name: "addresses", regex: NOT_A_HOST_NAME }, rule.entry.line);
    }
    if (isWildcard(rule) && parseIp(String(rule.match.host)) !== undefined)
      addFallbacks(rule.match, rule.entry.line);
    else addRule(rule, rule.match);
  }

  // With a fallback, a request without a name is first looked up as the empty name.
  const nameless = rules.find(({ pattern }) => pattern?.test(""));
  for (const listener of listeners) {
    const { fallback } = listener;
    if (!fallback) continue;
    if (nameless?.entry.target && !nameless.isBroken && !isWildcard(nameless))
      add({ default: "nameless" }, [listener], nameless.entry.target, nameless.entry.line);
    add({ default: true }, [listener], fallback, fallback.line);
  }
}

function isWildcard({ entry, isBroken }: Rule): boolean {
  return !isBroken && entry.target?.address.kind === "template";
}

function mayTakeAddress({ match: { regex, enabled } }: Rule): boolean {
  return typeof regex === "string" && enabled !== false && mayMatchAddress(regex);
}

function isResolved({ address }: Target): boolean {
  return address.kind === "hostname" || address.kind === "template";
}

/** Undefined if sniproxy could never reach the target from this listener. */
function forward(target: Target, listener: ListenerBlock, draft: Draft): Keys | undefined {
  const { line, address, proxyHeader } = target;
  const refuse = (why: string, fix: string): undefined =>
    draft.warn({ line }, `${why}, so its clients are refused`, fix);
  if (address.kind === "nowhere")
    return refuse(`${quote(address.text)} is not an IP or a host name`, "Write one such as 127.0.0.1:8080.");
  const to = formatBackend(dialled(address));
  const { source } = listener;
  if (!canDialFrom(source, address))
    return refuse(
      `${to} cannot be reached from source ${source}`,
      "Give its listener another source, or none.",
    );
  if (listener.address.kind === "unix" && address.kind !== "unix" && address.port === undefined)
    return refuse(`${to} has no port, and a unix listener has none to lend it`, "Add the port.");
  return {
    to,
    proxy_protocol: proxyHeader ? "v1" : undefined,
    source: address.kind === "unix" ? undefined : source,
    allow_destinations: address.kind === "template" ? draft.allowAnyDestination({ line }) : undefined,
    health: false,
  };
}

function canDialFrom(source: string | undefined, address: Backend): boolean {
  if (source === undefined || source === "client") return true;
  if (source === "unix" || address.kind === "unix") return false;
  return address.kind !== "ip" || isReachableFrom(source, address.ip);
}

/** Dialling the unspecified address reaches this machine. */
function dialled(address: Backend): Backend {
  if (address.kind === "unix") return { ...address, path: resolve(address.path) };
  if (address.kind !== "ip") return address;
  return {
    ...address,
    ip: address.ip === "::" ? "::1" : address.ip === "0.0.0.0" ? "127.0.0.1" : address.ip,
  };
}
