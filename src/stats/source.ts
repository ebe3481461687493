import type { BackendRow, RouteRow, Status } from "../control/messages.ts";

export interface StatsSource {
  status(): Status;
  routes(): Iterable<RouteRow>;
  backends(): Iterable<BackendRow>;
}

/** Yields a document in pieces, which may be empty, so that the server can do other work between them. */
export type StatsReport = (source: StatsSource) => Iterable<string>;
