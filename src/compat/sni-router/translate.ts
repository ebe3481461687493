import { formatAddress } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { ImportedConfig } from "../imported-config.ts";
import { PortAllocator } from "./port-allocator.ts";
import { addDefaultRoute, addHttpRoutes, addSniRoutes, addTcpRoutes, type Translation } from "./routes.ts";
import { type EnvVars, VariableReader } from "./variables.ts";

const HTTP_REFUSAL = Buffer.from(
  "HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
);

const DIFFERENCES = [
  "Logs are in sni-edge's format, not HAProxy's.",
  "Wildcards ignore case, as exact names do.",
  "A name with a final dot or a port gets that name's route, not the default.",
  "A client that sends a PROXY header, or stalls halfway through its hello, is refused instead of getting the default.",
  "Backend names are resolved again while the router runs, not only at start.",
  "A backend that is marked down is still tried, once. If that fails, the client gets a TLS alert or HTTP 502.",
];

export function translateSniRouter(environment: EnvVars): ImportedConfig {
  const imported = new ImportedConfig("sni-router", DIFFERENCES);
  const variables = new VariableReader(environment, imported);
  const ports = new PortAllocator(variables, imported);
  const translation = { variables, ports, imported, sendsProxyHeader: variables.isOn("PROXY_PROTOCOL") };

  const port = variables.port("SNI_LISTEN_PORT", 443);
  const names = ports.addListeners(port, "https", { route_unreadable: true });
  // Routes use every TLS listener by default. Listing several lets `blockLoops` block only one.
  const listeners = names.length > 1 ? names : undefined;
  addSniRoutes(listeners, translation);
  addDefaultRoute(listeners, translation);
  addTcpRoutes(translation);
  addHttp(translation);

  imported.settings.timeouts = { hello: "5s", idle: "5m" };
  imported.settings.limits = { connections: 50_000 };
  addStats(translation);
  variables.reportUnread();
  imported.applyQuirks = applyQuirks;
  return imported;
}

function addHttp(translation: Translation): void {
  const { variables, ports, imported } = translation;
  const routes = variables.list("HTTP_ROUTE");
  const isEnabled = variables.isOn("SNI_HTTP_REDIRECT") || routes.length > 0;
  // The port is read in any case, so that it is not reported as an unknown variable.
  const port = variables.port("SNI_HTTP_PORT", 80);
  if (!isEnabled) return;
  const keys = { protocol: "http", redirect_https: "requested" };
  addHttpRoutes(routes, ports.addListeners(port, "http", keys), translation);
  if (routes.length > 0)
    imported.differences.add("HTTP routes receive their requests. Only unmatched ones are redirected.");
}

function addStats({ variables, ports, imported }: Translation): void {
  const password = variables.get("STATS_PASSWORD");
  const isEnabled = variables.isOn("STATS_ENABLED");
  const port = variables.port("STATS_PORT", 8404);
  if (!isEnabled) return;
  if (password?.text.trim() === "") {
    const fix = "Set one, or unset it.";
    imported.warn(password, "the password is blank, so the statistics are not served", fix);
    return;
  }
  const [address, second] = ports.allocate(port).addresses;
  if (!address) return;
  const listen = formatAddress(address);
  if (second) imported.warn(port, `the statistics are served on ${listen} alone`);
  imported.settings.stats = { listen, password: password && readPassword(password.text, variables) };
  imported.setOrigin(["stats"], port);
  imported.differences.add("The statistics page is sni-edge's own.");
  if (password) imported.setOrigin(["stats", "password"], password);
  else imported.warn({}, `anyone who can reach ${listen} can read the statistics`, "Set STATS_PASSWORD.");
}

/** Removes surrounding quotes as HAProxy does. Unlike HAProxy, it does not cut the password at a space or #. */
function readPassword(text: string, variables: VariableReader): string {
  const isQuoted = /^(?:"(?:[^"\\]|\\.)+"|'[^']+')$/.test(text.trim());
  return (isQuoted && variables.splitWords(text)[0]) || text;
}

function applyQuirks({ listeners }: Config): void {
  for (const listener of listeners) {
    listener.refusal = {
      bytes: listener.protocol === "http" ? [...HTTP_REFUSAL] : [],
      silentFor: ["no_hello", "hello_timeout", "malformed", "oversized"],
    };
  }
}
