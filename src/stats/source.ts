import type { BackendRow, RouteRow, Status } from "../control/messages.ts";

/** Where the figures come from. Rows are made as they are asked for. */
export interface StatsSource {
  status(): Status;
  routes(): Iterable<RouteRow>;
  backends(): Iterable<BackendRow>;
}

/**
 * A document in small pieces, between which the server may turn to other work.
 * A report that is busy but has nothing to say yet yields empty ones.
 */
export type StatsReport = (source: StatsSource) => Iterable<string>;
