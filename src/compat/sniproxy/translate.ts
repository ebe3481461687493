import { resolve } from "node:path";
import { isIpv6 } from "../../address/ip.ts";
import type { Config } from "../../model/config.ts";
import { quote, suggestChoice } from "../../model/problem.ts";
import { formatBackend } from "../../routing/destination.ts";
import { ImportedConfig } from "../imported-config.ts";
import type { IpOrUnix } from "./address.ts";
import { readSniproxyConf, type SniproxyConf } from "./conf.ts";
import type { ListenerBlock } from "./listener-block.ts";
import { accessLogDestination } from "./log-block.ts";
import { parseStatements } from "./syntax.ts";
import { addTableRoutes, type NamedListener } from "./table-routes.ts";
import { toTableRules } from "./table-rules.ts";

/** A fatal handshake_failure alert. */
const TLS_REFUSAL = [0x15, 0x03, 0x01, 0x00, 0x02, 0x02, 0x28];
const HTTP_REFUSAL = Buffer.from(
  "HTTP/1.1 503 Service Temporarily Unavailable\r\nContent-Type: text/html\r\nConnection: close\r\n\r\nBackend not available",
);
const ACCESS_LINE =
  "{client} -> {local} -> {backend|NONE} [{name|}] {bytes_down}/{bytes_down} bytes tx {bytes_sent}/{bytes_up} bytes rx {seconds} seconds";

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

export function translateSniproxy(text: string): { imported: ImportedConfig; pidfile?: string } {
  const imported = new ImportedConfig("sniproxy", DIFFERENCES);
  const conf = readSniproxyConf(parseStatements(text, imported) ?? [], imported);
  const listeners = dropDuplicates(conf.listeners, imported).map((block) => addListener(block, imported));
  addTables(conf, listeners, imported);
  addSettings(conf, imported);
  imported.applyQuirks = applyQuirks;
  return { imported, pidfile: conf.pidfile };
}

function addListener(listener: ListenerBlock, imported: ImportedConfig): NamedListener {
  const { address, protocol = "tls", accessLog, fallback } = listener;
  const isIp = address.kind === "ip";
  if (isIp && address.ip === "::" && !listener.ipv6Only)
    imported.differences.add("IPv4 clients are logged and announced as such, not as ::ffff: addresses.");
  if (!isIp)
    imported.differences.add("Every user may connect to a unix listener. Restrict its directory if need be.");
  if (fallback) imported.differences.add("A client that stays silent for 10 s is sent to the fallback.");
  const keys = {
    listen: toListenKey(address),
    protocol,
    ipv6_only: (listener.ipv6Only && isIp && isIpv6(address.ip)) || undefined,
    reuse_port: (listener.reusePort && isIp) || undefined,
    route_unreadable: fallback && true,
    dump_requests: listener.dumpRequests || undefined,
    access_log: accessLog && accessLogDestination(accessLog),
  };
  const name = imported.addListener(`${protocol}-${isIp ? address.port : "unix"}`, keys, listener);
  return { ...listener, name };
}

function toListenKey(address: IpOrUnix): string | number | undefined {
  if (address.kind === "unix") return `unix:${resolve(address.path)}`;
  return address.ip === "::" ? address.port : formatBackend(address);
}

/** With reuseport, sniproxy can bind one address twice. Only the first of those listeners is kept. */
function dropDuplicates(listeners: readonly ListenerBlock[], imported: ImportedConfig): ListenerBlock[] {
  const lineByAddress = new Map<string, number>();
  return listeners.filter(({ address, reusePort, line }) => {
    if (!reusePort || address.kind !== "ip") return true;
    const first = lineByAddress.get(formatBackend(address));
    const message = `the listener on line ${first} has the same address, and takes all its clients`;
    if (first) imported.warn({ line }, message);
    else lineByAddress.set(formatBackend(address), line);
    return !first;
  });
}

function addTables(conf: SniproxyConf, listeners: readonly NamedListener[], imported: ImportedConfig): void {
  const names = [...conf.tables.keys()].filter(Boolean);
  for (const [name, users] of Map.groupBy(listeners, ({ table = "" }) => table)) {
    const table = conf.tables.get(name);
    if (table) {
      addTableRoutes(toTableRules(table.entries, imported), users, imported);
      continue;
    }
    const message = name
      ? `there is no table ${quote(name)}`
      : "this listener names no table, and there is no unnamed one";
    const fix = name && names.length > 0 ? suggestChoice(name, names) : "Add the table, even if it is empty.";
    for (const listener of users) imported.error(listener, message, fix);
  }
  for (const [name, { line }] of conf.tables) {
    if (!conf.listeners.some(({ table = "" }) => table === name))
      imported.mistake({ line }, "no listener uses this table, so it is left out");
  }
}

function addSettings(conf: SniproxyConf, imported: ImportedConfig): void {
  const { resolver, errorLog } = conf;
  const { nameservers = [], search = [], mode = "default" } = resolver ?? {};
  if (search.length > 0 && nameservers.length === 0)
    imported.mistake({ line: resolver?.line }, "search has no effect without a nameserver");
  if (mode === "default")
    imported.differences.add("Names resolve to IPv4 only, as sniproxy documents. See resolver.mode.");
  if (conf.pidfile !== undefined)
    imported.differences.add(
      "`sni-edge run` neither daemonises nor writes a pidfile. See `sni-edge service`.",
    );

  const accessLogs = [conf.accessLog, ...conf.listeners.map(({ accessLog }) => accessLog)]
    .map(accessLogDestination)
    .filter((to) => to !== false);
  // Syslog adds its own timestamp.
  const timestamp = accessLogs.every((to) => to.startsWith("syslog:")) ? "" : "{local_time} ";
  Object.assign(imported.settings, {
    names_as_sent: true,
    user: conf.user || "daemon",
    group: conf.group || undefined,
    timeouts: { idle: "off" },
    resolver: {
      ...(nameservers.length > 0 && { nameservers, search: search.length > 0 ? search : undefined }),
      search_requested: true,
      mode: mode === "default" ? "ipv4_only" : mode,
    },
    log: {
      to: errorLog?.to ?? "stderr",
      level: errorLog?.level === "info" ? undefined : errorLog?.level,
      access: accessLogDestination(conf.accessLog),
      template: accessLogs.length > 0 ? timestamp + ACCESS_LINE : undefined,
    },
  });
}

function applyQuirks(config: Config): void {
  const { timeouts, listeners, log } = config;
  config.keepLowPorts = true;
  timeouts.hello = timeouts.connect = Number.POSITIVE_INFINITY;
  for (const listener of listeners) {
    const bytes = listener.protocol === "http" ? [...HTTP_REFUSAL] : TLS_REFUSAL;
    listener.refusal = { bytes, silentFor: ["no_hello", "connect_failed"] };
    listener.firstRequestOnly = listener.anyRequestLine = listener.ownerOnly = true;
  }
  for (const access of [log.access, ...listeners.map(({ accessLog }) => accessLog)])
    if (access && access.to.kind === "syslog") access.template = ACCESS_LINE;
}
