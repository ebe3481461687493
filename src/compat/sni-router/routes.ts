import { MAX_NAME_LENGTH } from "../../address/name.ts";
import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft, Keys, Origin } from "../draft.ts";
import { RuleOrder } from "../rule-order.ts";
import type { Binds } from "./port-allocator.ts";
import { type NamePattern, readNames } from "./haproxy/acl.ts";
import { readServer } from "./haproxy/server-line.ts";
import type { Setting, Variables } from "./variables.ts";

/** What the readers of routes share. */
export interface Reading {
  variables: Variables;
  binds: Binds;
  draft: Draft;
  sendsProxyHeader: boolean;
}

interface Fields {
  first: string;
  server: string[];
}

/** Reads `[first:]host:port`, as `form` puts it. Throws a ValueError. */
function readFields(
  { text, origin }: Setting,
  form: "host:port" | "name:host:port" | "listenport:host:port",
  { variables, draft }: Reading,
): Fields {
  const fields = text.split(":");
  const first = form === "host:port" ? "" : (fields.shift() as string);
  const [host, port, ...surplus] = fields.map((field) => field.trim());
  if (!port || (form !== "host:port" && (first === "" || !host)))
    throw new ValueError(`${quote(text)} lacks a field`, `Write ${form}.`);
  if (host?.startsWith("["))
    throw new ValueError("a field cannot hold an IPv6 address", "Give a host name or an IPv4 address.");
  if (surplus.length > 0 && !port.includes("#")) draft.mistake(origin, `what follows ${form} is ignored`);
  return { first, server: variables.words(`${host}:${port}`) };
}

/** The keys that say where a TLS or TCP route leads. */
function forward({ server }: Fields, healthVariable: string, origin: Origin, reading: Reading): Keys {
  const { variables, draft, sendsProxyHeader } = reading;
  const healthPath = variables.requestPath(healthVariable);
  if (healthPath)
    draft.differences.add("A health path changes only the probe. Traffic still passes through untouched.");
  return readServer(server, { sendsProxyHeader, healthPath }, origin, draft);
}

/** sni-router tries the routes that start with a wildcard after all the others. */
export function addNameRoutes(listeners: string[] | undefined, reading: Reading): void {
  const { variables, draft } = reading;
  const routes = variables.list("SNI_ROUTE").flatMap((setting) => {
    const { origin, number } = setting;
    const route = draft.attempt(origin, () => {
      const fields = readFields(setting, "name:host:port", reading);
      const { first } = fields;
      const keys = forward(
        fields,
        `SNI_HEALTH_${number ?? first.trim().replace(/[.*-]/g, "_")}`,
        origin,
        reading,
      );
      const isWildcard = first.startsWith("*.");
      const words = variables.words(isWildcard ? first.slice(1) : first);
      return { origin, keys, isWildcard, names: readNames(words, isWildcard ? "end" : "str", origin, draft) };
    });
    return route ?? [];
  });

  const order = new RuleOrder<Origin>();
  for (const { origin, keys, names } of routes.sort((a, b) => Number(a.isWildcard) - Number(b.isWildcard)))
    for (const match of toMatches(names, origin, order, draft))
      draft.addRoute({ ...match, listeners, ...keys }, origin);
}

/** One route's names, as up to one match of each kind. */
function toMatches(
  names: readonly NamePattern[],
  origin: Origin,
  order: RuleOrder<Origin>,
  draft: Draft,
): Keys[] {
  const [hosts, hidden, regexes]: [string[], string[], string[]] = [[], [], []];
  for (const { host, regex } of names) {
    const cover = host === undefined ? undefined : order.findCover(host);
    if (host !== undefined && cover) {
      draft.mistake(origin, `${host} is never reached: ${cover.label} comes first`, "Swap them.");
      hidden.push(host);
    } else if (host !== undefined && order.addHost(host, origin)) hosts.push(host);
    else {
      order.addPattern(new Pattern("regex", regex), origin);
      regexes.push(regex);
    }
  }
  return [
    ...(hosts.length > 0 ? [{ host: oneOrList(hosts) }] : []),
    ...(hidden.length > 0 ? [{ host: oneOrList(hidden), enabled: false }] : []),
    ...(regexes.length > 0 ? [{ regex: oneOrList(regexes) }] : []),
  ];
}

export function addDefaultRoute(listeners: string[] | undefined, reading: Reading): void {
  const { variables, draft } = reading;
  const setting = variables.get("SNI_DEFAULT");
  if (!setting) {
    draft.error({}, "SNI_DEFAULT is not set", "Set it to the host:port that takes unmatched names.");
    return;
  }
  const { origin } = setting;
  draft.attempt(origin, () => {
    const keys = forward(readFields(setting, "host:port", reading), "SNI_DEFAULT_HEALTH", origin, reading);
    draft.addRoute({ default: true, listeners, ...keys }, origin);
  });
}

export function addTcpRoutes(reading: Reading): void {
  const { variables, binds, draft } = reading;
  for (const setting of variables.numbered("TCP_ROUTE")) {
    const { origin, number } = setting;
    draft.attempt(origin, () => {
      const fields = readFields(setting, "listenport:host:port", reading);
      const keys = forward(fields, `TCP_HEALTH_${number}`, origin, reading);
      const listeners = binds.addListeners({ text: fields.first, origin }, "tcp", { protocol: "tcp" });
      // sni-router probes every backend, where our file would leave a lone TCP one alone.
      if (keys.to) keys.health ??= true;
      if (listeners.length > 0) draft.addRoute({ listeners, ...keys }, origin);
    });
  }
}

export function addHttpRoutes(settings: readonly Setting[], listeners: string[], reading: Reading): void {
  const { variables, draft } = reading;
  const seen = new Set<string>();
  for (const setting of settings) {
    const { origin } = setting;
    draft.attempt(origin, () => {
      const { first, server } = readFields(setting, "name:host:port", reading);
      const keys = readServer(server, { sendsProxyHeader: false }, origin, draft);
      const words = variables.words(first);
      const names = readNames(words, "dom", origin, draft);
      const name = `${words.join(" ").toLowerCase().slice(0, MAX_NAME_LENGTH)}@http`;
      if (seen.has(name))
        return draft.mistake(origin, `${quote(first)} is never reached: an earlier route has the same name`);
      seen.add(name);
      if (names.length === 0 || listeners.length === 0) return;
      if (names.some(({ host }) => host === undefined))
        draft.differences.add(
          "As before, an HTTP route for a.com also takes x.a.com and a.com.org. For that name alone, write host: in place of regex:.",
        );
      const regex = oneOrList(names.map((each) => each.regex));
      draft.addRoute({ name, regex, listeners, ...keys, forwarded_for: keys.to && "append" }, origin);
    });
  }
}

function oneOrList(texts: string[]): string | string[] {
  return texts.length === 1 ? (texts[0] as string) : texts;
}
