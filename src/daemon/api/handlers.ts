import { reviewRoute } from "../../config/edit/review.ts";
import { readConfigBytes } from "../../config/store/load.ts";
import { runFileTask } from "../../config/store/tasks/file-tasks.ts";
import type { UnmatchedSort } from "../../control/messages.ts";
import { pageOf, rowListing } from "../../control/page.ts";
import type { Handlers } from "../../control/server.ts";
import type { DnsQueryRow } from "../../dns/server/activity.ts";
import { explainRoute } from "../../routing/explain.ts";
import { parseExplainQuery } from "../../routing/explain-query.ts";
import type { EventRow } from "../../telemetry/logs/event-history.ts";
import { TOTAL_HISTORY_SECONDS } from "../../telemetry/traffic/rate-meter.ts";
import type { UnmatchedRow } from "../../telemetry/traffic/samples.ts";
import { UserError } from "../../text/user-error.ts";
import { applyEdit, applyNewSite } from "../changes/apply.ts";
import { requestReload } from "../changes/reload.ts";
import { type Daemon, editablePath } from "../daemon.ts";
import { drainAndStop, stopNow } from "../lifecycle/shutdown.ts";
import { ALL_TRAFFIC } from "../router/router.ts";
import { backendListing } from "./backends.ts";
import { clientPage, closeClient } from "./clients.ts";
import { connectionPage } from "./connections.ts";
import { findRoute, routeDetail, routeListing, tryRoute } from "./routes.ts";
import { statusOf } from "./status.ts";

const BY_TIME = { time: ({ key }: { key: string }) => Number(key) };
const EVENTS = rowListing<EventRow, "time">(BY_TIME, ({ level, message }) => `${level} ${message}`);
const DNS_QUERIES = rowListing<DnsQueryRow, "time">(
  BY_TIME,
  ({ client, name, type, outcome, answer }) => `${client} ${name} ${type} ${outcome} ${answer}`,
);
const UNMATCHED = rowListing<UnmatchedRow, UnmatchedSort>(
  { count: ({ count }) => count, name: ({ key }) => key, last_seen: ({ last_seen }) => last_seen },
  ({ key, last_client, listener }) => `${key} ${last_client} ${listener}`,
);

export function createHandlers(daemon: Daemon): Handlers {
  const { router, source } = daemon;
  return {
    async status() {
      // The status is taken before the wait, so that later requests cannot affect it.
      const status = statusOf(daemon);
      await daemon.addressWatcher.refresh();
      return { ...status, waiting: daemon.addressWatcher.waiting };
    },
    history: ({ seconds }) =>
      router.rateMeter.history(router.totalSlot, Math.min(seconds, TOTAL_HISTORY_SECONDS)),
    span_history({ span, route }) {
      const slot = route === undefined ? router.totalSlot : findRoute(router, route).slot;
      return router.trafficArchive.read({ key: route ?? ALL_TRAFFIC, slot }, span);
    },
    hits: ({ limit }) => router.recentSamples.hits.slice(0, limit),
    routes: (query) => pageOf(router.catalog.routes, query, routeListing(router)),
    route: ({ name }) => routeDetail(router, name),
    backends: (query) => pageOf([...router.catalog.backends.values()], query, backendListing(router)),
    connections: (query) => connectionPage(router, query),
    clients: (query) => clientPage(router, query),
    unmatched: (query) => pageOf(router.recentSamples.unmatchedNames(), query, UNMATCHED),
    events: (query) => pageOf(daemon.logger.events.rows, query, EVENTS),
    dns_queries: (query) => pageOf(daemon.dns.activity?.queries ?? [], query, DNS_QUERIES),
    async doctor() {
      const { diagnose } = await import("../../doctor/diagnose.ts");
      await daemon.addressWatcher.refresh();
      return diagnose(router.config, {
        file: source.readOnly === undefined ? source.path : undefined,
        pid: process.pid,
        waiting: daemon.addressWatcher.waiting,
        loaded: { path: source.path, problems: daemon.problems },
        resolver: router.resolver,
        listeners: router.listenerSet.listeners,
        ignoresUser: true,
        links: router.links,
      });
    },
    explain: (input) => explainRoute(router.config, parseExplainQuery(router.config, input)),

    fields: (subject) =>
      runFileTask(daemon.logger, "fields", readConfigBytes(editablePath(daemon)), source.path, subject),
    review_route: ({ fields, replacing }) =>
      reviewRoute(router.config, source.path, fields, replacing).problems,
    try_route: ({ fields }) => tryRoute(router, reviewRoute(router.config, source.path, fields).route),
    edit: (edit) => applyEdit(daemon, edit),

    add_site: async ({ name, address }) => ({ command: await applyNewSite(daemon, name, address) }),
    drain_backend({ address, drained }) {
      router.setDrained(address, drained);
      // An upgrade that has already exported the state sees this task in the queue, and starts over.
      void daemon.runExclusive(() => {});
      return null;
    },
    close_connection: async ({ id }) => (await router.workers.call("closeConnection", id)).includes(true),
    close_client: ({ address }) => closeClient(router, address),
    async reload() {
      const errors = await requestReload(daemon);
      if (errors.length > 0) throw new UserError(errors.join("\n"));
      return null;
    },
    async upgrade({ binary, force = false }) {
      const { upgradeInPlace } = await import("../upgrade/upgrade.ts");
      return upgradeInPlace(daemon, binary, force);
    },
    stop({ now }) {
      void (now ? stopNow(daemon) : drainAndStop(daemon));
      return null;
    },
  };
}
