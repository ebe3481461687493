import { joinHostPort } from "../../address/socket-address.ts";
import { quote } from "../../config/problem.ts";
import { readPort } from "../../config/values/address.ts";
import { readHostname } from "../../config/values/host.ts";
import { ValueError } from "../../config/values/value-error.ts";
import type { Draft, Keys, Origin } from "../draft.ts";
import { asHost, escapeRegex, RuleOrder } from "../rule-order.ts";
import type { Setting, Variables } from "./variables.ts";

/** The keys that the routes of TLS and TCP backends share. */
export type Forwarding = (to: string, healthVariable: string) => Keys;

/** Reads `[first:]host:port`, as `form` puts it. Undefined after an error. */
export function readFields(
  { text, origin }: Setting,
  form: "host:port" | "name:host:port" | "listenport:host:port",
  draft: Draft,
): { first: string; to: string } | undefined {
  const fields = text.replace(/\s*#.*/s, "").split(":");
  const first = form === "host:port" ? "" : fields.shift();
  const [host, port, ...surplus] = fields.map((field) => field.trim());
  return draft.attempt(origin, () => {
    if (first === undefined || (form !== "host:port" && first.trim() === "") || !host || !port)
      throw new ValueError(`${quote(text)} lacks a field`, `Write ${form}.`);
    if (host.startsWith("["))
      throw new ValueError("a field cannot hold an IPv6 address", "Give a host name or an IPv4 address.");
    const to = joinHostPort(readHostname(host), readPort(port));
    if (surplus.length > 0) draft.mistake(origin, `what follows ${form} is ignored`);
    return { first, to };
  });
}

export function addNameRoutes(variables: Variables, forwarding: Forwarding, draft: Draft): void {
  // Exact names come before all wildcards, so each kind can hide only its own.
  const exact = new RuleOrder<Origin>();
  const wildcards = new RuleOrder<Origin>();
  for (const setting of variables.list("SNI_ROUTE")) {
    const { origin, number } = setting;
    const fields = readFields(setting, "name:host:port", draft);
    if (!fields) continue;
    const keys = forwarding(fields.to, `SNI_HEALTH_${number ?? fields.first.trim().replace(/[.*-]/g, "_")}`);
    const host = readName(fields.first, origin, draft);
    if (host === undefined) continue;
    const order = host.startsWith("*") ? wildcards : exact;
    const cover = order.findCover(host);
    if (cover) draft.mistake(origin, `${host} is never reached: ${cover.label} comes first`, "Swap them.");
    else order.addHost(host, origin);
    draft.addRoute({ host, enabled: cover && false, ...keys }, origin);
  }
}

export function addTcpRoutes(variables: Variables, forwarding: Forwarding, draft: Draft): void {
  for (const setting of variables.numbered("TCP_ROUTE")) {
    const { origin, number } = setting;
    const fields = readFields(setting, "listenport:host:port", draft);
    const port = fields && draft.attempt(origin, () => readPort(fields.first.trim()));
    if (!fields || !port) continue;
    const name = `tcp-${port}`;
    if (name in draft.listeners) draft.error(origin, `port ${port} has two routes`, "Remove one of them.");
    draft.addListener(name, { listen: `0.0.0.0:${port}`, protocol: "tcp" }, origin);
    draft.addRoute({ listeners: [name], ...forwarding(fields.to, `TCP_HEALTH_${number}`) }, origin);
  }
}

export function addHttpRoutes(settings: readonly Setting[], draft: Draft): void {
  for (const setting of settings) {
    const { origin } = setting;
    const fields = readFields(setting, "name:host:port", draft);
    const host = fields && readName(fields.first, origin, draft);
    if (!fields || host === undefined) continue;
    const wildcard = host.startsWith("*");
    const regex = wildcard ? `${escapeRegex(host.slice(1))}$` : `(^|\\.)${escapeRegex(host)}(\\.|$)`;
    if (!wildcard)
      draft.differences.add(
        "As before, an HTTP route for a.com also takes x.a.com and a.com.org. For that name alone, write host: in place of regex:.",
      );
    const name = `${host}@http`;
    const first = !draft.routes.some((route) => route.name === name);
    if (first)
      draft.addRoute({ name, regex, listeners: ["http"], to: fields.to, forwarded_for: "append" }, origin);
    else draft.mistake(origin, `${host} is never reached: an earlier route has the same name`);
  }
}

/** Undefined if no client can ask for it. */
function readName(name: string, origin: Origin, draft: Draft): string | undefined {
  if (/^\s+\*/.test(name))
    return draft.mistake(
      origin,
      "an indented wildcard never matches, so it is left out",
      "Remove the indent.",
    );
  const word = name.trim();
  if (/\s/.test(word))
    return draft.error(origin, `${quote(word)} holds a space`, "Give each name its own route.");
  const host = /[^!-~]|\.$/.test(word) ? undefined : asHost(word);
  const fix = "Write a name, or *. and a name, in ASCII and without a final dot.";
  return host ?? draft.mistake(origin, `${quote(word)} never matches, so it is left out`, fix);
}
