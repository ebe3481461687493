import type { StatsDependencies } from "../../stats/server.ts";
import type { Daemon } from "../daemon.ts";
import { backendRow } from "./backends.ts";
import { routeRow } from "./routes.ts";
import { statusOf } from "./status.ts";

/** Gives the statistics server the same figures as the control API, without the sparklines. */
export function statsDependenciesOf(daemon: Daemon): StatsDependencies {
  const { router, logger } = daemon;
  return {
    logger,
    state: () => daemon.state,
    status: () => statusOf(daemon),
    *routes() {
      for (const entry of router.catalog.routes) yield routeRow(router, entry, 0);
    },
    *backends() {
      for (const entry of router.catalog.backends.values()) yield backendRow(router, entry);
    },
  };
}
