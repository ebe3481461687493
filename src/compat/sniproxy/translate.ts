// dlundquist/sniproxy's configuration file.
import { resolve } from "node:path";
import { isIpv6 } from "../../address/ip.ts";
import type { Config } from "../../model/config.ts";
import { quote, suggest } from "../../model/problem.ts";
import { formatBackend } from "../../routing/destination.ts";
import { Draft } from "../draft.ts";
import { type Conf, readConf } from "./conf.ts";
import type { ListenerBlock } from "./listener-block.ts";
import { ACCESS_LINE, accessDestination, STAMPED_ACCESS_LINE } from "./log-block.ts";
import { reportUnusedTables, translatePatterns } from "./table-rules.ts";
import { addRoutes, diallingOf, type NamedListener } from "./table-routes.ts";
import { readStatements } from "./syntax.ts";

const REFUSALS = {
  tls: [0x15, 0x03, 0x01, 0x00, 0x02, 0x02, 0x28],
  http: [
    ...Buffer.from(
      "HTTP/1.1 503 Service Temporarily Unavailable\r\nContent-Type: text/html\r\nConnection: close\r\n\r\nBackend not available",
    ),
  ],
};

const DIFFERENCES = [
  "A refused client gets an alert or an HTTP status that says why, not always handshake_failure or 503.",
  "A client has 10 s to send its request, and a backend 5 s to accept. See timeouts.",
  "When one side stops sending, the other can go on. sniproxy closes both.",
  "Requests over 4096 bytes and hellos in several records are routed by their name.",
  "A name that is not a valid host name counts as an unreadable request.",
  "Each request of an HTTP connection is routed by its own Host, not by that of the first.",
  "A request line that is not HTTP/1 makes a request unreadable, whatever its Host.",
  "Once root is dropped, a reload cannot add a port below 1024.",
];

/** `text` has LF line ends. */
export function translateSniproxy(text: string): { draft: Draft; pidfile?: string } {
  const draft = new Draft("sniproxy", DIFFERENCES);
  const conf = readConf(readStatements(text, draft) ?? [], draft);
  addTables(conf, addListeners(conf, draft), draft);
  addSettings(conf, draft);
  draft.adjust = adjust;
  return { draft, pidfile: conf.pidfile };
}

function addListeners({ listeners }: Conf, draft: Draft): NamedListener[] {
  return withoutTwins(listeners, draft).map((listener) => {
    const { address, protocol = "tls", line, accessLog, fallback } = listener;
    const stem = `${protocol}-${address.kind === "ip" ? address.port : "unix"}`;
    let name = stem;
    for (let n = 2; name in draft.listeners; n++) name = `${stem}-${n}`;
    const everywhere = address.kind === "ip" && address.ip === "::";
    const keys = {
      listen:
        address.kind === "unix"
          ? `unix:${resolve(address.path)}`
          : everywhere
            ? address.port
            : formatBackend(address),
      protocol,
      ipv6_only: (listener.ipv6Only && address.kind === "ip" && isIpv6(address.ip)) || undefined,
      reuse_port: (listener.reusePort && address.kind === "ip") || undefined,
      route_unreadable: fallback && true,
      dump_requests: listener.dumpRequests || undefined,
      access_log: accessLog && accessDestination(accessLog),
    };
    draft.addListener(name, keys, { line });
    if (everywhere && !listener.ipv6Only)
      draft.differences.add("IPv4 clients are logged and announced as such, not as ::ffff: addresses.");
    if (address.kind === "unix")
      draft.differences.add("Every user may connect to a unix listener. Restrict its directory if need be.");
    if (fallback) draft.differences.add("A client that stays silent for 10 s is sent to the fallback.");
    return { ...listener, name };
  });
}

/** With reuseport, sniproxy binds one address twice, and the kernel sends each client to either. */
function withoutTwins(listeners: readonly ListenerBlock[], draft: Draft): ListenerBlock[] {
  const shared = new Map<string, ListenerBlock>();
  return listeners.filter((listener) => {
    const { address, reusePort, line } = listener;
    if (!reusePort || address.kind !== "ip") return true;
    const twin = shared.get(formatBackend(address));
    if (twin)
      draft.warn(
        { line },
        `the listener on line ${twin.line} has the same address, and takes all its clients`,
      );
    else shared.set(formatBackend(address), listener);
    return !twin;
  });
}

function addTables(conf: Conf, listeners: readonly NamedListener[], draft: Draft): void {
  for (const [name, users] of Map.groupBy(listeners, ({ table = "" }) => table)) {
    const table = conf.tables.get(name);
    if (table) {
      const rules = translatePatterns(table.entries, draft);
      for (const group of Map.groupBy(users, diallingOf).values()) addRoutes(rules, group, draft);
      continue;
    }
    const named = [...conf.tables.keys()].filter(Boolean);
    for (const { line } of users) {
      draft.error(
        { line },
        name
          ? `there is no table ${quote(name)}`
          : "this listener names no table, and there is no unnamed one",
        name && named.length > 0 ? suggest(name, named) : "Add the table, even if it is empty.",
      );
    }
  }
  reportUnusedTables(conf, draft);
}

function addSettings(conf: Conf, draft: Draft): void {
  const { resolver, errorLog } = conf;
  const { nameservers = [], search = [], mode = "default" } = resolver ?? {};
  if (search.length > 0 && nameservers.length === 0)
    draft.mistake({ line: resolver?.line }, "search has no effect without a nameserver");
  if (mode === "default")
    draft.differences.add("Names resolve to IPv4 only, as sniproxy documents. See resolver.mode.");
  if (conf.pidfile !== undefined)
    draft.differences.add("`sni-edge run` neither daemonises nor writes a pidfile. See `sni-edge service`.");

  const access = [conf.accessLog, ...conf.listeners.map(({ accessLog }) => accessLog)]
    .map(accessDestination)
    .filter((to) => to !== false);
  const stamped = access.some((to) => !to.startsWith("syslog:"));
  Object.assign(draft.settings, {
    names_as_sent: true,
    user: conf.username || "daemon",
    group: conf.groupname || undefined,
    timeouts: { idle: "off" },
    resolver: {
      ...(nameservers.length > 0 && { nameservers, search: search.length > 0 ? search : undefined }),
      search_requested: true,
      mode: mode === "default" ? "ipv4_only" : mode,
    },
    log: {
      to: errorLog?.to ?? "stderr",
      level: errorLog?.level === "info" ? undefined : errorLog?.level,
      access: accessDestination(conf.accessLog),
      template: access.length === 0 ? undefined : stamped ? STAMPED_ACCESS_LINE : ACCESS_LINE,
    },
  });
}

function adjust(config: Config): void {
  const { timeouts, listeners, log } = config;
  config.keepLowPorts = true;
  timeouts.hello = timeouts.connect = Number.POSITIVE_INFINITY;
  for (const listener of listeners) {
    const bytes = listener.protocol === "http" ? REFUSALS.http : REFUSALS.tls;
    listener.refusal = { bytes, silentFor: ["no_hello", "connect_failed"] };
    listener.firstRequestOnly = listener.anyRequestLine = listener.ownerOnly = true;
  }
  for (const access of [log.access, ...listeners.map(({ accessLog }) => accessLog)])
    if (access && access.to.kind === "syslog") access.template = ACCESS_LINE;
}
