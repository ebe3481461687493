import type { Listener, Match } from "../../model/config.ts";
import { quote } from "../../model/problem.ts";
import { MATCH_KEYS, type RouteKeys } from "../../model/schema/route.ts";
import type { Scope } from "./scope.ts";

/** Builds what a route matches, or returns undefined after an error. `listeners` is empty if they have errors. */
export function buildMatch(keys: RouteKeys, listeners: readonly Listener[], scope: Scope): Match | undefined {
  const [kind, second] = MATCH_KEYS.filter((key) => keys[key]);
  const tcp = listeners.find(({ protocol }) => protocol === "tcp");
  const refuse = (key: string, message: string, fix: string): undefined =>
    void scope.at(key).error(message, fix);

  if (second) {
    const fix = "Make two routes, each starting with a dash.";
    return refuse(second, `a route cannot have both ${kind} and ${second}`, fix);
  }
  const needsHello = kind && kind !== "default" ? kind : keys.alpn?.length ? "alpn" : undefined;
  if (tcp && needsHello)
    return refuse(
      needsHello,
      `${needsHello} cannot apply on tcp listener ${quote(tcp.name)}, which reads no hello`,
      `Remove ${needsHello}, or use a tls listener.`,
    );
  if (keys.alpn?.length && listeners.length > 0 && listeners.every(({ protocol }) => protocol === "http")) {
    scope
      .at("alpn")
      .warn("plain HTTP has no ALPN, so this route never matches", "Remove alpn, or use a tls listener.");
  }

  if (kind === undefined) {
    // On tcp listeners, `default: true` is implied.
    const isImplied = keys.default !== false && listeners.every(({ protocol }) => protocol === "tcp");
    if (isImplied) return { kind: "default" };
    const fix = "Add host, regex, glob or default: true.";
    return refuse("default", "this route does not say which names it takes", fix);
  }
  if (keys.default === "not_tls") checkNotTls(keys, listeners, scope);
  if (kind === "default") return typeof keys.default === "string" ? { kind, only: keys.default } : { kind };
  if (keys[kind]?.length === 0)
    return refuse(kind, `${kind} is an empty list`, "Add one, or remove the route.");
  if (kind === "host") return { kind, hosts: keys.host ?? [] };

  const patterns = (keys[kind] ?? []).map(({ source }) => source);
  for (const [index, source] of patterns.entries()) {
    if (kind === "regex" && /[\u0080-\uffff]/.test(source)) {
      const message = "names are matched in punycode, so the non-ASCII letters of this regex never match";
      scope.at(kind, index).warn(message, "Write the xn-- form, or use host or glob, which convert it.");
    }
  }
  return { kind, patterns };
}

function checkNotTls({ alpn }: RouteKeys, listeners: readonly Listener[], scope: Scope): void {
  const unsuitable = listeners.find(({ protocol }) => protocol === "tcp" || protocol === "quic");
  if (unsuitable?.protocol === "tcp") {
    const message = `tcp listener ${quote(unsuitable.name)} reads nothing, so it cannot tell TLS from the rest`;
    scope.at("default").error(message, "Remove default, or use a tls listener.");
  } else if (unsuitable) {
    const message = `every client of quic listener ${quote(unsuitable.name)} speaks TLS`;
    scope.at("default").warn(message, `Take ${unsuitable.name} out of this route's listeners.`);
  }
  if (alpn?.length) scope.at("alpn").warn("only TLS has ALPN, so this route never matches", "Remove alpn.");
}
