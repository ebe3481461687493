import type { Listener, Route } from "../model/config.ts";
import { SITE_PREFIX } from "../model/constants.ts";
import { formatBackend, listBackendsOf, sitesOfRoute } from "./destination.ts";
import { NO_QUIC_TO_SITE } from "./dial-refusal.ts";

/** Describes what a route's sites do to a connection. */
export function describeSiteEffects(route: Route, { protocol }: Listener): string[] {
  const sites = sitesOfRoute(route);
  if (sites.length === 0 || protocol === "quic") return [];
  const backends = listBackendsOf(route);
  const isAlwaysAtSite = backends.every(({ site }) => site !== undefined);
  const labels = sites.map((site) => SITE_PREFIX + site);
  const order = route.sites ? labels : backends.map(formatBackend);
  const choice =
    route.balance === "failover"
      ? `it fails over in this order: ${order.join(", then ")}`
      : `balance: ${route.balance} shares the clients out, and passes over a site that is away`;
  return [
    `it ${isAlwaysAtSite ? "goes" : "may go"} through ${labels.join(" or ")}, which resolves and dials the backend if its allow list has it`,
    order.length > 1 && choice,
    protocol === "tls" &&
      `${NO_QUIC_TO_SITE.why}, so ${isAlwaysAtSite ? "it is refused, and browsers use TCP" : "it uses only the other backends"}`,
  ].filter((effect) => typeof effect === "string");
}
