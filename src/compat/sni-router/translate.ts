// circle-rd/sni-router's environment variables.
import { formatAddress } from "../../address/socket-address.ts";
import type { Config } from "../../model/config.ts";
import { Draft } from "../draft.ts";
import { Binds } from "./port-allocator.ts";
import { addDefaultRoute, addHttpRoutes, addNameRoutes, addTcpRoutes, type Reading } from "./routes.ts";
import { type Environment, Variables } from "./variables.ts";

const UNAVAILABLE = Buffer.from(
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

export function translateSniRouter(environment: Environment): Draft {
  const draft = new Draft("sni-router", DIFFERENCES);
  const variables = new Variables(environment, draft);
  const binds = new Binds(variables, draft);
  const reading = { variables, binds, draft, sendsProxyHeader: variables.isOn("PROXY_PROTOCOL") };

  const names = binds.addListeners(variables.port("SNI_LISTEN_PORT", 443), "https", {
    route_unreadable: true,
  });
  // A route that names no listener has every TLS one. Naming them lets a loop be refused on one alone.
  const listeners = names.length > 1 ? names : undefined;
  addNameRoutes(listeners, reading);
  addDefaultRoute(listeners, reading);
  addTcpRoutes(reading);
  addHttp(reading);

  Object.assign(draft.settings, { timeouts: { hello: "5s", idle: "5m" }, limits: { connections: 50_000 } });
  addStats(reading);
  variables.reportUnread();
  draft.adjust = adjust;
  return draft;
}

function addHttp(reading: Reading): void {
  const { variables, binds, draft } = reading;
  const routes = variables.list("HTTP_ROUTE");
  if (!variables.isOn("SNI_HTTP_REDIRECT") && routes.length === 0) {
    variables.get("SNI_HTTP_PORT");
    return;
  }
  const keys = { protocol: "http", redirect_https: "requested" };
  addHttpRoutes(routes, binds.addListeners(variables.port("SNI_HTTP_PORT", 80), "http", keys), reading);
  if (routes.length === 0) return;
  draft.differences.add("HTTP routes receive their requests. Only unmatched ones are redirected.");
}

function addStats({ variables, binds, draft }: Reading): void {
  const password = variables.get("STATS_PASSWORD");
  if (!variables.isOn("STATS_ENABLED")) {
    variables.get("STATS_PORT");
    return;
  }
  const port = variables.port("STATS_PORT", 8404);
  if (password?.text.trim() === "") {
    draft.warn(
      password.origin,
      "the password is blank, so the statistics are not served",
      "Set one, or unset it.",
    );
    return;
  }
  const [address, second] = binds.take(port).addresses;
  if (!address) return;
  const listen = formatAddress(address);
  if (second) draft.warn(port.origin, `the statistics are served on ${listen} alone`);
  draft.settings.stats = { listen, password: password && readPassword(password.text, variables) };
  draft.place(["stats"], port.origin);
  draft.differences.add("The statistics page is sni-edge's own.");
  if (password) draft.place(["stats", "password"], password.origin);
  else draft.warn({}, `anyone who can reach ${listen} can read the statistics`, "Set STATS_PASSWORD.");
}

/** Quotes around it are removed, as HAProxy does. HAProxy also cuts it at a space or a #, which would weaken it. */
function readPassword(text: string, variables: Variables): string {
  const isQuoted = /^(?:"(?:[^"\\]|\\.)+"|'[^']+')$/.test(text.trim());
  return (isQuoted && variables.words(text)[0]) || text;
}

function adjust({ listeners }: Config): void {
  for (const listener of listeners) {
    listener.refusal = {
      bytes: listener.protocol === "http" ? [...UNAVAILABLE] : [],
      silentFor: ["no_hello", "hello_timeout", "malformed", "oversized"],
    };
  }
}
