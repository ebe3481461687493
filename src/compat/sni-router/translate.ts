// circle-rd/sni-router's environment variables.
import type { Config } from "../../config/model.ts";
import { Draft } from "../draft.ts";
import { addHttpRoutes, addNameRoutes, addTcpRoutes, type Forwarding, readFields } from "./routes.ts";
import { type Environment, Variables } from "./variables.ts";

const UNAVAILABLE = Buffer.from(
  "HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
);

const DIFFERENCES = [
  "Logs are in sni-edge's format, not HAProxy's.",
  "Wildcards ignore case, as exact names do.",
  "Backend names are resolved again when their TTL ends, not only at start.",
  "A backend that is marked down is still tried, once. If that fails, the client gets a TLS alert or HTTP 502.",
];

export function translateSniRouter(environment: Environment): Draft {
  const draft = new Draft("sni-router", DIFFERENCES);
  const variables = new Variables(environment, draft);
  const proxyProtocol = variables.isOn("PROXY_PROTOCOL") ? "v2" : undefined;
  const forwarding: Forwarding = (to, healthVariable) => {
    const check = variables.get(healthVariable);
    if (check) {
      // This is the route that is added next.
      draft.place(["routes", draft.routes.length, "health", "path"], check.origin);
      draft.differences.add("A health path changes only the probe. Traffic still passes through untouched.");
    }
    return { to, proxy_protocol: proxyProtocol, health: check && { path: check.text } };
  };

  const https = variables.address("SNI_LISTEN_PORT", 443);
  draft.addListener("https", { listen: https.listen, route_unreadable: true }, https.origin);
  addNameRoutes(variables, forwarding, draft);
  const fallback = variables.get("SNI_DEFAULT");
  const fields = fallback
    ? readFields(fallback, "host:port", draft)
    : draft.error({}, "SNI_DEFAULT is not set", "Set it to the host:port that takes unmatched names.");
  if (fallback && fields)
    draft.addRoute({ default: true, ...forwarding(fields.to, "SNI_DEFAULT_HEALTH") }, fallback.origin);
  addTcpRoutes(variables, forwarding, draft);
  addHttp(variables, draft);

  Object.assign(draft.settings, { timeouts: { hello: "5s", idle: "5m" }, limits: { connections: 50_000 } });
  addStats(variables, draft);
  variables.reportUnread();
  draft.adjust = adjust;
  return draft;
}

function addHttp(variables: Variables, draft: Draft): void {
  const routes = variables.list("HTTP_ROUTE");
  if (!variables.isOn("SNI_HTTP_REDIRECT") && routes.length === 0) {
    variables.get("SNI_HTTP_PORT");
    return;
  }
  const { listen, origin } = variables.address("SNI_HTTP_PORT", 80);
  draft.addListener("http", { listen, protocol: "http", redirect_https: "requested" }, origin);
  addHttpRoutes(routes, draft);
  if (routes.length === 0) return;
  draft.differences.add("HTTP routes receive their requests. Only unmatched ones are redirected.");
}

function addStats(variables: Variables, draft: Draft): void {
  const password = variables.get("STATS_PASSWORD");
  if (!variables.isOn("STATS_ENABLED")) {
    variables.get("STATS_PORT");
    return;
  }
  const { listen, origin } = variables.address("STATS_PORT", 8404);
  draft.settings.stats = { listen, password: password?.text };
  draft.place(["stats"], origin);
  draft.differences.add("The statistics page is sni-edge's own.");
  if (password) draft.place(["stats", "password"], password.origin);
  else draft.warn({}, `anyone who can reach ${listen} can read the statistics`, "Set STATS_PASSWORD.");
}

function adjust({ listeners }: Config): void {
  for (const listener of listeners) {
    listener.refusal = {
      bytes: listener.protocol === "http" ? [...UNAVAILABLE] : [],
      silentFor: ["no_hello", "hello_timeout", "malformed", "oversized"],
    };
  }
}
