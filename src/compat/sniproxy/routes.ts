import { resolve } from "node:path";
import { isIpv6 } from "../../address/ip.ts";
import type { Backend } from "../../config/model.ts";
import { formatBackend } from "../../routing/destination.ts";
import type { Draft, Keys } from "../draft.ts";
import type { ListenerBlock, Target } from "./listener.ts";
import type { Rule } from "./patterns.ts";

export type NamedListener = ListenerBlock & { name: string };

const IP_LITERAL = String.raw`^\d+(\.\d+\.\d+\.\d+)?$|:`;
const SAMPLE_IPS = ["10.0.0.1", "192.168.255.254"];

/** Adds the routes of listeners that share a table and a source. */
export function addRoutes(rules: readonly Rule[], listeners: readonly NamedListener[], draft: Draft): void {
  const add = (
    match: Keys,
    served: readonly NamedListener[],
    target: Target | undefined,
    line: number,
  ): void =>
    draft.addRoute(
      {
        ...match,
        listeners: served.map(({ name }) => name),
        ...(target ? forward(target, served[0]?.source, draft) : { action: "block" }),
        default_if_unresolved:
          (!match.default && isResolved(target) && served.some(({ fallback }) => fallback)) || undefined,
      },
      { line },
    );

  // sniproxy resolves only host names for *, and treats an address as it does a name without an entry.
  const takesIps = rules.find(({ pattern }) => SAMPLE_IPS.every((ip) => pattern?.test(ip)));
  for (const rule of rules) {
    const { entry, match } = rule;
    if (rule === takesIps && entry.address.kind === "template") {
      for (const listener of listeners)
        add(
          { name: `addresses@${listener.name}`, regex: IP_LITERAL },
          [listener],
          listener.fallback,
          entry.line,
        );
    }
    add(match, listeners, entry, entry.line);
  }

  // With a fallback, a request without a name is first looked up as the empty name.
  const nameless = rules.find(({ pattern }) => pattern?.test(""))?.entry;
  for (const listener of listeners) {
    const { fallback } = listener;
    if (!fallback) continue;
    if (nameless && nameless.address.kind !== "template")
      add({ default: "nameless" }, [listener], nameless, nameless.line);
    add({ default: true }, [listener], fallback, fallback.line);
  }
}

function isResolved(target: Target | undefined): boolean {
  return target?.address.kind === "hostname" || target?.address.kind === "template";
}

function forward({ line, address, proxyHeader }: Target, source: string | undefined, draft: Draft): Keys {
  if (source && source !== "client" && address.kind === "ip" && isIpv6(source) !== isIpv6(address.ip)) {
    draft.mistake(
      { line },
      `${address.ip} cannot be reached from source ${source}, so its clients are refused`,
    );
    return { action: "block" };
  }
  return {
    to: formatBackend(dialled(address)),
    proxy_protocol: proxyHeader ? "v1" : undefined,
    source: address.kind === "unix" ? undefined : source,
    allow_destinations: address.kind === "template" ? draft.allowAnyDestination({ line }) : undefined,
    health: false,
  };
}

/** Dialling the unspecified address, which a bare port stands for, reaches this machine. */
function dialled(address: Backend): Backend {
  if (address.kind === "unix") return { ...address, path: resolve(address.path) };
  if (address.kind !== "ip") return address;
  return {
    ...address,
    ip: address.ip === "::" ? "::1" : address.ip === "0.0.0.0" ? "127.0.0.1" : address.ip,
  };
}
