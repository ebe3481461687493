import { reviewRoute } from "../../config/edit/review.ts";
import { readFields } from "../../config/store/read-fields.ts";
import type { EventRow, UnmatchedRow, UnmatchedSort } from "../../control/messages.ts";
import { type Listing, pageOf } from "../../control/page.ts";
import type { Handlers } from "../../control/server.ts";
import type { DnsQueryRow } from "../../dns/server/activity.ts";
import { explain } from "../../routing/explain.ts";
import { readQuestion } from "../../routing/question.ts";
import { TOTAL_SECONDS } from "../../telemetry/sampler.ts";
import { UserError } from "../../text/user-error.ts";
import type { Daemon } from "../daemon.ts";
import { ALL_TRAFFIC } from "../router/router.ts";
import type { Services } from "../services/dns-service.ts";
import { backendListing } from "./backends.ts";
import { clientPage, closeClient } from "./clients.ts";
import { connectionPage } from "./connections.ts";
import { findRoute, routeDetail, routeListing } from "./routes.ts";
import { statusOf } from "./status.ts";
import { tryRoute } from "./try-route.ts";

const UNMATCHED: Listing<UnmatchedRow, UnmatchedSort, UnmatchedRow> = {
  key: ({ key }) => key,
  text: ({ key, last_client, listener }) => `${key} ${last_client} ${listener}`,
  orders: { count: ({ count }) => count, name: ({ key }) => key, last_seen: ({ last_seen }) => last_seen },
  row: (row) => row,
};

const EVENTS: Listing<EventRow, "time", EventRow> = {
  key: ({ key }) => key,
  text: ({ level, message }) => `${level} ${message}`,
  orders: { time: ({ key }) => Number(key) },
  row: (row) => row,
};

const DNS_QUERIES: Listing<DnsQueryRow, "time", DnsQueryRow> = {
  key: ({ key }) => key,
  text: ({ client, name, type, outcome, answer }) => `${client} ${name} ${type} ${outcome} ${answer}`,
  orders: { time: ({ key }) => Number(key) },
  row: (row) => row,
};

/** The control API of a running router. */
export function createHandlers(daemon: Daemon, services: Services): Handlers {
  const { router, source } = daemon;
  return {
    async status() {
      // Taken before the wait, so that it shows nothing of the requests that follow it.
      const status = statusOf(daemon, services);
      await daemon.addresses.refresh();
      return { ...status, waiting: daemon.addresses.waiting };
    },
    history: ({ seconds }) => router.sampler.history(router.totalSlot, Math.min(seconds, TOTAL_SECONDS)),
    span_history({ span, route }) {
      const { totalSlot } = router;
      const slot = route === undefined ? totalSlot : findRoute(router, route).slot;
      return router.archive.read({ key: route ?? ALL_TRAFFIC, slot }, span);
    },
    hits: ({ limit }) => router.sightings.hits.slice(0, limit),
    routes: (query) => pageOf(router.catalog.routes, query, routeListing(router)),
    route: ({ name }) => routeDetail(router, name),
    backends: (query) => pageOf([...router.catalog.backends.values()], query, backendListing(router)),
    connections: (query) => connectionPage(router, query),
    clients: (query) => clientPage(router, query),
    unmatched: (query) => pageOf(router.sightings.unmatchedNames(), query, UNMATCHED),
    events: (query) => pageOf(daemon.events.rows, query, EVENTS),
    dns_queries: (query) => pageOf(services.dnsActivity?.queries ?? [], query, DNS_QUERIES),
    async doctor() {
      const { diagnose } = await import("../../doctor/diagnose.ts");
      await daemon.addresses.refresh();
      return diagnose(router.config, {
        file: source.readOnly === undefined ? source.path : undefined,
        pid: process.pid,
        waiting: daemon.addresses.waiting,
        loaded: { path: source.path, problems: daemon.problems },
        resolver: router.resolver,
        listeners: router.listeners.listeners,
      });
    },
    explain: (typed) => explain(router.config, readQuestion(router.config, typed)),

    fields: (subject) => readFields(daemon.editablePath(), subject),
    review_route: ({ fields, replacing }) =>
      reviewRoute(router.config, source.path, fields, replacing).problems,
    try_route: ({ fields }) => tryRoute(router, reviewRoute(router.config, source.path, fields).route),
    edit: (edit) => daemon.edit(edit),

    drain_backend({ address, drained }) {
      router.setDrained(address, drained);
      // An upgrade that has already written the router down sees the waiting turn, and starts over.
      void daemon.inTurn(() => {});
      return null;
    },
    close_connection: async ({ id }) => (await router.workers.call("closeConnection", id)).includes(true),
    close_client: ({ address }) => closeClient(router, address),
    async reload() {
      const errors = await daemon.reload();
      if (errors.length > 0) throw new UserError(errors.join("\n"));
      return null;
    },
    async upgrade({ binary, force = false }) {
      const { upgrade } = await import("../upgrade/upgrade.ts");
      return upgrade(daemon, binary, force);
    },
    stop({ now }) {
      void (now ? daemon.stop() : daemon.drainAndStop());
      return null;
    },
  };
}
