// What a route does besides choosing a backend.

import { Pattern } from "../address/pattern.ts";
import type { Config, Listener, Route } from "../model/config.ts";
import { formatSize } from "../text/size.ts";
import { formatVia } from "./destination.ts";

export function findBandwidth(
  { limits, namesAsSent }: Config,
  route: Route,
  name: string | undefined,
): { rate: number; shared: boolean } | null {
  const matches = (glob: string): boolean =>
    name !== undefined && new Pattern("glob", glob, namesAsSent).test(name);
  const own = route.bandwidth ?? limits.names.find(({ globs }) => globs.some(matches))?.bandwidth;
  const rate = own ?? limits.bandwidth;
  return rate === undefined ? null : { rate, shared: own === undefined };
}

export function listEffects(
  route: Route,
  { protocol }: Listener,
  bandwidth: ReturnType<typeof findBandwidth>,
): string[] {
  const { via, proxyProtocol, source, forwardedFor, backends, allowDestinations } = route;
  const allowed = [...new Set(allowDestinations.map(({ text }) => text))];
  return [
    via && `it goes through ${formatVia(via)}`,
    bandwidth &&
      `it gets ${formatSize(bandwidth.rate)} a second, ${bandwidth.shared ? "shared with all others" : "each way"}`,
    proxyProtocol && `the backend gets a PROXY ${proxyProtocol} header`,
    source && `it is dialled from ${source === "client" ? "the client's own address" : source}`,
    forwardedFor && protocol === "http" && "each request gets an X-Forwarded-For",
    backends.some(({ kind }) => kind === "template") &&
      `the address must be ${["public, and not this machine's", ...allowed].join(", or ")}`,
  ].filter((note) => typeof note === "string");
}
