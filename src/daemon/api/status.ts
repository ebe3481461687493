import { formatAddress } from "../../address/socket-address.ts";
import type { Status } from "../../control/messages.ts";
import { VERSION } from "../../runtime.ts";
import type { StatsDependencies } from "../../stats/server.ts";
import type { Daemon } from "../daemon.ts";
import { counterKey } from "../router/catalog.ts";
import { backendRow, backendState } from "./backends.ts";
import { listJoinedRouterRows, listSiteRows } from "./links.ts";
import { routeRow } from "./routes.ts";
import { trafficOf } from "./traffic.ts";

export function statusOf(daemon: Daemon): Status {
  const { router, source } = daemon;
  const { counterStore, catalog } = router;
  const backends = { total: catalog.backends.size, down: 0, drained: 0 };
  for (const entry of catalog.backends.values()) {
    const state = backendState(router, entry);
    if (state === "down" || state === "drained") backends[state]++;
  }
  return {
    version: VERSION,
    pid: process.pid,
    file: source.path,
    state: daemon.state,
    started_at: daemon.startedAt,
    upgrades: daemon.upgrades,
    workers: router.workers.size,
    read_only: source.readOnly ?? null,
    reload_errors: daemon.reloadErrors,
    log_file: daemon.logFile ?? null,
    listeners: router.listenerSet.listeners.map(({ name, address, protocol, fellBack }) => ({
      name,
      address: formatAddress(address),
      protocol,
      fell_back: fellBack,
      ...trafficOf(router, counterStore.slotFor(counterKey.listener(name))),
    })),
    waiting: daemon.addressWatcher.waiting,
    engine: daemon.platform.name,
    dns: daemon.dns.activity?.counts ?? null,
    sites: listSiteRows(router),
    routers: listJoinedRouterRows(router),
    routes: catalog.routes.length,
    backends,
    traffic: trafficOf(router, router.totalSlot),
  };
}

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
