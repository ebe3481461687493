import type { BackendRow, RouteRow, Status } from "../control/messages.ts";

/** Supplies the statistics. Rows are built lazily. */
export interface StatsSource {
  status(): Status;
  routes(): Iterable<RouteRow>;
  backends(): Iterable<BackendRow>;
}

/**
 * Yields a document in small pieces, so that the server can do other work between them. It yields empty strings while
 * it is computing.
 */
export type StatsReport = (source: StatsSource) => Iterable<string>;
