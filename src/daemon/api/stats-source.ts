import { mayMatchBelow } from "../../dns/server/glob-reach.ts";
import type { Daemon } from "../daemon.ts";
import type { Services } from "../services/dns-service.ts";
import type { ServiceHost } from "../services/service.ts";
import { backendRow } from "./backends.ts";
import { routeRow } from "./routes.ts";
import { statusOf } from "./status.ts";

export function hostOf(daemon: Daemon, services: () => Services): ServiceHost {
  const { router, logger, options } = daemon;
  return {
    logger,
    platform: options.platform,
    resolve: router.reach.resolve,
    hasRoute(name) {
      let found = false;
      router.table.visitClaims(name, ({ rule, routes }) => {
        found =
          rule !== "default" &&
          routes.some((position) => router.config.routes[position]?.action === "forward");
        return true;
      });
      return found;
    },
    mayRouteBelow: (domain) =>
      router.config.routes.some(({ enabled, action, match }) => {
        if (!enabled || action !== "forward" || match.kind === "default") return false;
        if (match.kind === "regex") return true;
        return (match.kind === "host" ? match.hosts : match.patterns).some((it) => mayMatchBelow(it, domain));
      }),
    state: () => daemon.state,
    status: () => statusOf(daemon, services()),
    *routes() {
      for (const entry of router.catalog.routes) yield routeRow(router, entry, 0);
    },
    *backends() {
      for (const entry of router.catalog.backends.values()) yield backendRow(router, entry);
    },
  };
}
