import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { readPattern } from "../../model/values/pattern.ts";
import { readVia } from "../../model/values/url.ts";
import { catchValueError, ValueError } from "../../model/values/value-error.ts";
import type { ImportReport } from "../import-report.ts";
import type { ImportedConfig, Keys } from "../imported-config.ts";
import { escapeRegex, RuleOrder, toMatchKeys, toRouteHost } from "../rule-order.ts";
import type { AmeshkovFlags } from "./flags.ts";

type RuleFlag = keyof AmeshkovFlags & `${string}-rule`;

const ROUTING_FLAGS: RuleFlag[] = ["block-rule", "drop-rule", "forward-rule"];
const BACKEND_PORTS = { tls: 443, http: 80 };
/** A routing rule may name an IPv6 address, since an HTTP request can ask for one. */
const IPV6_GLOB = /^\[?[\da-f.*?]*:[\da-f.:*?]*\]?$/i;
/** A final dot, a port or brackets would let a server name evade its rules. Go's TLS rejects the dot too. */
const NOT_A_PLAIN_NAME = String.raw`\.$|:|\[`;

const PROXY_URL = /^((?:socks5h?|https?):\/\/(?:[^/?#]*@)?)(\[[^\]]*\]|[^/?#]*?)(?::(\d*))?(?:[/?#]|$)/i;

/** Leaves out, and reports, the patterns that can match no name. */
export function readGlobs(flag: RuleFlag, globs: string[], report: ImportReport): string[] {
  const origin = { label: `--${flag}` };
  return [...new Set(globs)].filter((glob) => {
    if (ROUTING_FLAGS.includes(flag) && IPV6_GLOB.test(glob)) return true;
    if (!/^[\w.*?-]+$/.test(glob) || glob === ".") {
      const fix = "Patterns know only * and ?. Repeat the flag for several, and write names in punycode.";
      return report.mistake(origin, `${quote(glob)} matches no name, so it is left out`, fix);
    }
    if (flag.startsWith("dns") && /[A-Z]|\.$/.test(glob)) {
      const fix = "Write it in lower case, without a final dot.";
      return report.mistake(origin, `${quote(glob)} matches no query, so it is left out`, fix);
    }
    if (/[A-Z]/.test(glob)) report.mistake(origin, `${quote(glob)} has capitals, which clients rarely send`);
    return report.attempt(origin, () => readPattern("glob", glob));
  });
}

/** Adds the routes in the tool's fixed order: block, drop, forward through the proxy, connect directly. */
export function addFlagRoutes(flags: AmeshkovFlags, imported: ImportedConfig): void {
  const listeners = Object.keys(imported.listeners);
  if (listeners.length === 0) return;
  const order = new RuleOrder<string>();
  const matchesOf = (flag: RuleFlag): Keys[] =>
    globsToMatches(readGlobs(flag, flags[flag], imported), `--${flag}`, order, imported);

  if (listeners.includes("tls")) {
    const keys = { name: "not-plain-names", regex: NOT_A_PLAIN_NAME, listeners: ["tls"], action: "block" };
    imported.addRoute(keys, {});
  }
  for (const action of ["block", "drop"] as const) {
    for (const match of matchesOf(`${action}-rule`))
      imported.addRoute({ ...match, listeners, action }, { label: `--${action}-rule` });
  }

  const hasForwardRules = flags["forward-rule"].length > 0;
  if (flags["forward-proxy"]) {
    const via = readForwardProxy(flags["forward-proxy"], imported);
    const label = hasForwardRules ? "--forward-rule" : "--forward-proxy";
    for (const match of hasForwardRules ? matchesOf("forward-rule") : [{ name: "forward", glob: "*" }]) {
      if (via) addForwardingRoutes(match, imported, via, label);
      // If the proxy is unusable, its names must not go out directly.
      else imported.addRoute({ ...match, listeners, action: "block" }, { label });
    }
  } else if (hasForwardRules)
    imported.mistake({ label: "--forward-rule" }, "it has no effect without --forward-proxy");
  const hasCatchAll = imported.routes.some(({ glob }) => [glob].flat().includes("*"));
  if (!hasCatchAll) addForwardingRoutes({ name: "direct", glob: "*" }, imported);
}

function addForwardingRoutes(match: Keys, imported: ImportedConfig, via?: string, label?: string): void {
  for (const [listener, port] of Object.entries(BACKEND_PORTS)) {
    if (!(listener in imported.listeners)) continue;
    const keys = {
      ...match,
      name: match.name && `${match.name}-${listener}`,
      listeners: [listener],
      to: `*:${port}`,
      requested_port: listener === "http" || undefined,
      via,
      allow_destinations: imported.allowAnyDestination({}),
    };
    imported.addRoute(keys, { label });
  }
}

function globsToMatches(
  globs: string[],
  label: string,
  order: RuleOrder<string>,
  report: ImportReport,
): Keys[] {
  const lists = { host: [] as string[], glob: [] as string[], regex: [] as string[] };
  const patterns: string[] = [];
  for (const glob of globs) {
    const isHost = toRouteHost(glob) === glob;
    const shadowing = isHost ? order.findShadowing(glob) : undefined;
    if (!shadowing) (isHost && order.addHost(glob, label) ? lists.host : patterns).push(glob);
    else if (shadowing !== label)
      report.mistake({ label }, `${quote(glob)} is never reached: ${shadowing} comes first`);
  }
  for (const glob of patterns) {
    // Our globs ignore a final dot and cannot contain colons.
    const kind = /\.$|:/.test(glob) ? "regex" : "glob";
    const escaped = escapeRegex(glob.replace(/[[\]]/g, ""));
    const source = kind === "glob" ? glob : `^${escaped.replaceAll("\\*", ".*").replaceAll("\\?", ".")}$`;
    lists[kind].push(source);
    order.addPattern(new Pattern(kind, source, true), label);
  }
  return toMatchKeys(lists);
}

/** Converts the proxy's URL to a route's `via`. Reports why and returns undefined if it is unusable. */
function readForwardProxy(text: string, report: ImportReport): string | undefined {
  const origin = { label: "--forward-proxy" };
  const [, prefix, host, port] = PROXY_URL.exec(text) ?? [];
  // A slash in a password makes the URL invalid for Go, but our `via` accepts it as written.
  const isUrl = prefix !== undefined && !/^\w+:\/\/[^@]*[/?#].*@/s.test(text);
  const via = isUrl ? `${prefix}${host || "127.0.0.1"}${port ? `:${port}` : ""}` : text;
  const error = catchValueError(() => readVia(via));
  if (!(error instanceof ValueError)) return via;
  if (!isUrl || /[\s%:]/.test(host ?? "")) return report.error(origin, error.message, error.fix);
  // The tool starts with any well-formed URL, even one that it can never reach.
  return report.warn(origin, `${error.message}, so the names that it is for are refused`, error.fix);
}
