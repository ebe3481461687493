import { Pattern } from "../../address/pattern.ts";
import { quote } from "../../model/problem.ts";
import { readPattern } from "../../model/values/pattern.ts";
import type { Draft, Keys } from "../draft.ts";
import { asHost, escapeRegex, RuleOrder } from "../rule-order.ts";
import type { Flags } from "./flags.ts";
import { readProxy } from "./forward-proxy.ts";

type RuleFlag = keyof Flags & `${string}-rule`;

const ROUTED: RuleFlag[] = ["block-rule", "drop-rule", "forward-rule"];
/** An HTTP request may ask for an IPv6 address. */
const IPV6_GLOB = /^\[?[\da-f.*?]*:[\da-f.:*?]*\]?$/i;
/** A final dot, a port or brackets would get a server name past every rule for it. Go's TLS refuses the dot too. */
const DECORATED_NAME = String.raw`\.$|:|\[`;

/** Leaves out the patterns that can match no name, and says so. */
export function usableGlobs(flag: RuleFlag, globs: readonly string[], draft: Draft): string[] {
  const origin = { label: `--${flag}` };
  return [...new Set(globs)].filter((glob) => {
    if (ROUTED.includes(flag) && IPV6_GLOB.test(glob)) return true;
    if (!/^[\w.*?-]+$/.test(glob) || glob === ".") {
      const fix = "Patterns know only * and ?. Repeat the flag for several, and write names in punycode.";
      return draft.mistake(origin, `${quote(glob)} matches no name, so it is left out`, fix);
    }
    if (flag.startsWith("dns") && /[A-Z]|\.$/.test(glob)) {
      const fix = "Write it in lower case, without a final dot.";
      return draft.mistake(origin, `${quote(glob)} matches no query, so it is left out`, fix);
    }
    if (/[A-Z]/.test(glob)) draft.mistake(origin, `${quote(glob)} has capitals, which clients rarely send`);
    return draft.attempt(origin, () => readPattern("glob", glob));
  });
}

/** Block, drop, forward, direct: whatever the order of the flags. */
export function addRoutes(flags: Flags, draft: Draft): void {
  const order = new RuleOrder<string>();
  const matchesOf = (flag: RuleFlag): Keys[] =>
    sortMatches(usableGlobs(flag, flags[flag] ?? [], draft), `--${flag}`, order, draft);

  const listeners = Object.keys(draft.listeners);
  if (listeners.length === 0) return;
  if (listeners.includes("tls"))
    draft.addRoute(
      { name: "not-plain-names", regex: DECORATED_NAME, listeners: ["tls"], action: "block" },
      {},
    );
  for (const action of ["block", "drop"] as const) {
    for (const match of matchesOf(`${action}-rule`))
      draft.addRoute({ ...match, listeners, action }, { label: `--${action}-rule` });
  }

  const forward = (match: Keys, via: string | undefined, label?: string): void => {
    for (const [listener, port] of Object.entries({ tls: 443, http: 80 })) {
      if (!listeners.includes(listener)) continue;
      const keys = {
        ...match,
        name: match.name && `${match.name}-${listener}`,
        listeners: [listener],
        to: `*:${port}`,
        requested_port: listener === "http" || undefined,
        via,
        allow_destinations: draft.allowAnyDestination({}),
      };
      draft.addRoute(keys, { label });
    }
  };
  const proxy = flags["forward-proxy"];
  const via = proxy ? readProxy(proxy, draft) : undefined;
  // A name that is meant for the proxy never goes out directly.
  const sendToProxy = (match: Keys, label: string): void =>
    via ? forward(match, via, label) : draft.addRoute({ ...match, listeners, action: "block" }, { label });
  if (proxy && !flags["forward-rule"]) {
    sendToProxy({ name: "forward", glob: "*" }, "--forward-proxy");
    return;
  }
  if (proxy) for (const match of matchesOf("forward-rule")) sendToProxy(match, "--forward-rule");
  else if (flags["forward-rule"])
    draft.mistake({ label: "--forward-rule" }, "it has no effect without --forward-proxy");
  if (!draft.routes.some(({ glob }) => [glob].flat().includes("*")))
    forward({ name: "direct", glob: "*" }, undefined);
}

/** The patterns of one flag, as up to one match of each kind. */
function sortMatches(globs: string[], label: string, order: RuleOrder<string>, draft: Draft): Keys[] {
  const kinds = { host: [] as string[], glob: [] as string[], regex: [] as string[] };
  const patterns: string[] = [];
  for (const glob of globs) {
    const isHost = asHost(glob) === glob;
    const cover = isHost ? order.findCover(glob) : undefined;
    if (cover === undefined) (isHost && order.addHost(glob, label) ? kinds.host : patterns).push(glob);
    else if (cover !== label)
      draft.mistake({ label }, `${quote(glob)} is never reached: ${cover} comes first`);
  }
  for (const glob of patterns) {
    // Our globs ignore a final dot, and have no colons.
    const kind = /\.$|:/.test(glob) ? "regex" : "glob";
    const body = escapeRegex(glob.replace(/[[\]]/g, ""));
    const source = kind === "glob" ? glob : `^${body.replaceAll("\\*", ".*").replaceAll("\\?", ".")}$`;
    kinds[kind].push(source);
    order.addPattern(new Pattern(kind, source, true), label);
  }
  return Object.entries(kinds)
    .filter(([, list]) => list.length > 0)
    .map(([kind, list]) => ({ [kind]: list.length === 1 ? list[0] : list }));
}
