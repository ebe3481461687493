import type { Listener, Route } from "../model/config.ts";
import { formatExactSize } from "../text/size.ts";
import type { Bandwidth } from "./bandwidth.ts";
import { formatVia } from "./destination.ts";

/** Describes what a route does to a connection, besides choosing its backend. */
export function listEffects(route: Route, { protocol }: Listener, bandwidth: Bandwidth | null): string[] {
  const { via, proxyProtocol, source, forwardedFor, backends, allowDestinations } = route;
  const allowed = [...new Set(allowDestinations.map(({ text }) => text))];
  return [
    via && `it goes through ${formatVia(via)}`,
    bandwidth &&
      `it gets ${formatExactSize(bandwidth.rate)} a second, ${bandwidth.shared ? "shared with all others" : "each way"}`,
    proxyProtocol && `the backend gets a PROXY ${proxyProtocol} header`,
    source && `it is dialled from ${source === "client" ? "the client's own address" : source}`,
    forwardedFor && protocol === "http" && "each request gets an X-Forwarded-For",
    backends.some(({ kind }) => kind === "template") &&
      `the address must be ${["public, and not this machine's", ...allowed].join(", or ")}`,
  ].filter((effect) => typeof effect === "string");
}
