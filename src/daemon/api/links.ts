import { joinHostPort } from "../../address/socket-address.ts";
import type { JoinedRouterRow, SiteRow } from "../../control/messages.ts";
import { listenerOfRouter } from "../../model/defaults.ts";
import { counterKey } from "../router/catalog.ts";
import type { Router } from "../router/router.ts";
import { trafficOf } from "./traffic.ts";

export function listSiteRows(router: Router): SiteRow[] {
  const { config, catalog, counterStore, links } = router;
  return links.sites.statuses().map((status) => {
    const { address } = config.sites.find(({ name }) => name === status.name) ?? {};
    return {
      ...status,
      router_address: address ? joinHostPort(address.host, address.port) : null,
      routes: catalog.routesBySite.get(status.name) ?? [],
      ...trafficOf(router, counterStore.slotFor(counterKey.site(status.name))),
    };
  });
}

export function listJoinedRouterRows(router: Router): JoinedRouterRow[] {
  return router.links.routers.all().map(({ status, siteName }) => ({
    ...status,
    site: siteName,
    ...trafficOf(router, router.counterStore.slotFor(counterKey.listener(listenerOfRouter(status).name))),
  }));
}
