import { existsSync } from "node:fs";
import { emptyConfig, type ParseResult } from "../../../config/parse.ts";
import { loadConfig } from "../../../config/store/load.ts";
import { findRouter } from "../../../control/find-router.ts";
import type { Route } from "../../../model/config.ts";
import { problemsError } from "../../../model/problem.ts";
import { describeMatch } from "../../../routing/describe-match.ts";
import { formatBackend, formatVia } from "../../../routing/destination.ts";
import { printable } from "../../../text/printable.ts";
import { type GlobalOptions, routerAddressOf } from "../../shared/router-address.ts";

const HEADINGS = ["HOST", "TO", "LISTENERS", "NOTES"];
const MAX_COLUMN_WIDTH = 48;

export async function routeListCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const { path, config, problems } = await loadRoutes(options);
  if (!config) throw problemsError(path, problems);
  const { routes } = config;
  if (options.json) console.log(JSON.stringify(routes.map(toJson), null, 2));
  else if (routes.length > 0) console.log(tabulate([HEADINGS, ...routes.map(toRow)]));
  else console.log("No routes yet. Add one with: sni-edge route add app.example.com 192.168.1.10:443");
}

/** A missing file counts as empty, unless it was named with --config. */
async function loadRoutes(options: GlobalOptions): Promise<ParseResult & { path: string }> {
  const address = routerAddressOf(options);
  if (address.alias && !options.control)
    return (await import("../../shared/inspect-config.ts")).inspectConfig(undefined);
  // With only --control given, the running router says which file it uses.
  const client = options.control && !options.config ? await findRouter(address) : undefined;
  const status = await client?.call("status").finally(() => client.close());
  const path = status?.file ?? address.file;
  if (options.config || existsSync(path)) return { path, ...loadConfig(path) };
  return { path, config: emptyConfig(), problems: [] };
}

function toJson(route: Route): object {
  const { name, line, enabled, match, alpn, listeners, action, balance } = route;
  return {
    name,
    line,
    enabled,
    host: match.kind === "host" ? match.hosts : [],
    regex: match.kind === "regex" ? match.patterns : [],
    glob: match.kind === "glob" ? match.patterns : [],
    default: match.kind === "default" && (match.only ?? true),
    alpn,
    listeners,
    action,
    to: route.backends.map(formatBackend),
    balance,
    proxy_protocol: route.proxyProtocol ?? null,
    via: route.via ? formatVia(route.via) : null,
    bandwidth: route.bandwidth ?? null,
  };
}

function toRow(route: Route): string[] {
  const { name, match, alpn, backends, via } = route;
  const hosts = describeMatch(match);
  const notes = [
    !route.enabled && "disabled",
    name !== hosts.split(", ")[0] && `name ${name}`,
    (match.kind === "regex" || match.kind === "glob") && match.kind,
    alpn.length > 0 && `alpn ${alpn.join("+")}`,
    backends.length > 1 && route.balance,
    route.proxyProtocol && `PROXY ${route.proxyProtocol}`,
    via && `via ${formatVia(via)}`,
    route.access && "restricted",
  ];
  const to = backends.map(formatBackend).join(", ") || route.action;
  const cells = [hosts, to, route.listeners.join(", "), notes.filter(Boolean).join(", ")];
  return cells.map((cell) => printable(cell));
}

function tabulate(rows: string[][]): string {
  const widths = HEADINGS.map((_, column) =>
    rows.reduce((width, row) => Math.min(MAX_COLUMN_WIDTH, Math.max(width, row[column]?.length ?? 0)), 0),
  );
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
