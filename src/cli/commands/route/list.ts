import type { Route } from "../../../model/config.ts";
import { describeMatch } from "../../../routing/describe-match.ts";
import { describeVia, formatBackend, listBackendsOf } from "../../../routing/destination.ts";
import { loadForListing } from "../../shared/load-for-listing.ts";
import type { GlobalOptions } from "../../shared/router-address.ts";
import { tabulate } from "../../shared/tabulate.ts";

const HEADINGS = ["HOST", "TO", "LISTENERS", "NOTES"];

export async function routeListCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const { routes } = await loadForListing(options);
  if (options.json) console.log(JSON.stringify(routes.map(toJson), null, 2));
  else if (routes.length > 0) console.log(tabulate(HEADINGS, routes.map(toRow)));
  else console.log("No routes yet. Add one with: sni-edge route add app.example.com 192.168.1.10:443");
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
    via: describeVia(route),
    bandwidth: route.bandwidth ?? null,
  };
}

function toRow(route: Route): string[] {
  const { name, match, alpn, backends } = route;
  const via = describeVia(route);
  const hosts = describeMatch(match);
  const notes = [
    !route.enabled && "disabled",
    name !== hosts.split(", ")[0] && `name ${name}`,
    (match.kind === "regex" || match.kind === "glob") && match.kind,
    alpn.length > 0 && `alpn ${alpn.join("+")}`,
    listBackendsOf(route).length > 1 && route.balance,
    route.proxyProtocol && `PROXY ${route.proxyProtocol}`,
    via && `via ${via}`,
    route.access && "restricted",
  ];
  const to = backends.map(formatBackend).join(", ") || route.action;
  return [hosts, to, route.listeners.join(", "), notes.filter(Boolean).join(", ")];
}
