// The control API: one JSON object a line over a unix socket. Times are milliseconds since the epoch,
// rates are per second, and "up" is from clients to backends. Text may hold anything; escape it to show it.

import type { Edit, EditOutcome, Fields, Subject } from "../config/edit/edit.ts";
import type { DnsQueryRow, QueryActivity } from "../dns/server/activity.ts";
import type { CertificateStatus } from "../health/certificate-status.ts";
import type { Balance, Match, Protocol, RouteAction } from "../model/config.ts";
import type { LinkStatus } from "../model/link-status.ts";
import type { Problem } from "../model/problem.ts";
import type { EngineName } from "../net/platform/platform.ts";
import type { ConnectionRow, ConnectionSort } from "../net/worker/connection-list.ts";
import type { Explanation } from "../routing/explain.ts";
import type { ExplainInput } from "../routing/explain-query.ts";
import type { EventRow } from "../telemetry/logs/event-history.ts";
import type { RankedClient } from "../telemetry/traffic/client-ranking.ts";
import type { RateHistory } from "../telemetry/traffic/rate-meter.ts";
import type { ConnectionSample, FailureSample, UnmatchedRow } from "../telemetry/traffic/samples.ts";
import type { HistorySpan, SpanHistory } from "../telemetry/traffic/traffic-archive.ts";

/** Each method's parameters and result. `params.ts` checks the parameters, and has defaults for some. */
export interface Methods {
  status: [undefined, Status];
  /** Covers all traffic, for at most 300 seconds. */
  history: [{ seconds: number }, RateHistory];
  /** Covers one route, or all traffic, over the last five minutes, hour or day. */
  span_history: [{ span: HistorySpan; route?: string }, SpanHistory];
  /** Lists the latest connections, newest first. Under load they are a sample. */
  hits: [{ limit: number }, ConnectionSample[]];
  routes: [PageQuery<RouteSort>, Page<RouteRow>];
  route: [{ name: string }, RouteDetail];
  backends: [PageQuery<BackendSort>, Page<BackendRow>];
  /** Pages through the first thousand in the chosen order; `total` counts them all. */
  connections: [PageQuery<ConnectionSort>, Page<ConnectionRow>];
  /** If there are very many clients, only the latest and the leaders of each sort order are kept. */
  clients: [PageQuery<ClientSort>, Page<ClientRow>];
  unmatched: [PageQuery<UnmatchedSort>, Page<UnmatchedRow>];
  events: [PageQuery<"time">, Page<EventRow>];
  dns_queries: [PageQuery<"time">, Page<DnsQueryRow>];
  /** Dials the backends, so it can take some seconds. */
  doctor: [undefined, Diagnosis[]];
  explain: [ExplainInput, Explanation];

  /** Reads a route or a listener as the file has it now. */
  fields: [Subject, Fields];
  /** Lists the problems that a route would have if it were added, or took the place of `replacing`. */
  review_route: [{ fields: Fields; replacing?: string }, Problem[]];
  /** Dials each backend of a route once. */
  try_route: [{ fields: Fields }, { backend: string; error: string | null }[]];
  /** The edit is saved and live on return. After an error, nothing has changed. */
  edit: [Edit, EditOutcome];

  /** Adds a site as `site add` does. `command` is the `join` command, with a token that cannot be shown again. */
  add_site: [{ name: string; address: string }, { command: string }];
  /** A drained backend gets no new connections, until it is restored or the router restarts. */
  drain_backend: [{ address: string; drained: boolean }, null];
  /** Returns false if the connection had already ended. */
  close_connection: [{ id: number }, boolean];
  /** Closes every connection from an IP or a range, and returns their number. */
  close_client: [{ address: string }, number];
  reload: [undefined, null];
  /** Answers only if it fails. Otherwise the socket closes, and the new binary answers on the same path. */
  upgrade: [{ binary?: string; force?: boolean }, null];
  /** Starts draining, or with `now` closes everything. The socket closes when the router has ended. */
  stop: [{ now?: boolean }, null];
}

export type Method = keyof Methods;
export type MethodParams<M extends Method> = Methods[M][0];
export type MethodResult<M extends Method> = Methods[M][1];

/** A request is `{ id, method, params }`. Its answer repeats the id, or has NO_ID. */
export type RequestId = number | string | boolean | null | undefined;

/** This is the id of the answer to a request whose own id cannot be read. */
export const NO_ID = -1;

export type ControlResponse = { id: RequestId; result: unknown } | { id: RequestId; error: string };

export interface Traffic {
  connections: number;
  active: number;
  bytes_up: number;
  bytes_down: number;
  /** Clients that were turned away by a rule, or through their own fault. */
  refused: number;
  /** The refusals that a rule asked for: `block`, `drop`, `allow`, `deny` or `limits`. Older routers leave it out. */
  blocked?: number;
  /** Clients that could not be served. For a backend, this counts failed dials. */
  failures: number;
  connection_rate: number;
  up_rate: number;
  down_rate: number;
}

export interface Status {
  version: string;
  pid: number;
  file: string;
  state: "running" | "draining" | "stopping";
  started_at: number;
  upgrades: number;
  workers: number;
  /** Why the configuration cannot be edited. */
  read_only: string | null;
  /** Why the file on disk is not the one that is live. It is empty otherwise. */
  reload_errors: string[];
  /** Where a detached router logs. */
  log_file: string | null;
  engine: EngineName;
  /** The queries so far, or null without a DNS server. */
  dns: QueryActivity["counts"] | null;
  listeners: ListenerRow[];
  /** The endpoints that wait for their address. Older routers leave this out. */
  waiting?: WaitingRow[];
  /** The sites that may dial this router. Older routers leave out this and `routers`. */
  sites?: SiteRow[];
  /** The routers that this machine has joined as a site. */
  routers?: JoinedRouterRow[];
  routes: number;
  backends: { total: number; down: number; drained: number };
  traffic: Traffic;
}

/** One end's view of the link between a site and a router. Its traffic is that of the clients that it has carried. */
export interface LinkRow extends Traffic, LinkStatus {}

export interface SiteRow extends LinkRow {
  /** The address of this router that the site's token gave. */
  router_address: string | null;
  /** The first few of the routes that use it. */
  routes: string[];
}

export interface JoinedRouterRow extends LinkRow {
  /** What the router calls this site. It is null until the first link. */
  site: string | null;
}

export interface WaitingRow {
  kind: "listener" | "stats" | "dns";
  /** The listener's name, or else the same as `kind`. */
  name: string;
  address: string;
  /** Why it cannot be bound, now that the address is there. It is null while the address is absent. */
  error: string | null;
}

export interface ListenerRow extends Traffic {
  name: string;
  address: string;
  protocol: Protocol;
  /** Port 443 was not permitted, so the listener uses 8443. */
  fell_back: boolean;
}

export interface PageQuery<Sort extends string> {
  /** Every word must appear in the row, in any case. */
  filter?: string;
  sort: Sort;
  descending?: boolean;
  offset: number;
  limit: number;
  /** A row's key. If that row is in the list, the page is centred on it and `offset` is ignored. */
  anchor?: string;
}

export interface Page<Row> {
  rows: Row[];
  /** The index of the first row. It is moved back if the list ends before the page does. */
  offset: number;
  /** How many rows pass the filter. */
  total: number;
}

/** An `unknown` backend has not been probed yet, and an `unchecked` one never will be. */
export type BackendState = "up" | "down" | "unknown" | "unchecked" | "drained";

/** `order` is the order in the file, `rate` is bytes over the last few seconds, and `errors` leaves out blocks. */
export type RouteSort = "order" | "name" | "hits" | "active" | "rate" | "errors" | "blocked";

export interface RouteRow extends Traffic {
  /** The route's name. */
  key: string;
  line: number | null;
  enabled: boolean;
  match: Match;
  alpn: string[];
  listeners: string[];
  action: RouteAction;
  to: string[];
  /** The sites, or the proxy's URL without credentials. */
  via: string | null;
  bandwidth: number | null;
  /** A route is `degraded` if some of its backends are down or drained. */
  health: Exclude<BackendState, "drained"> | "degraded";
  /** Bytes in both directions in each of the last 30 seconds. It is empty if there were none. */
  spark: number[];
}

export interface RouteDetail {
  route: RouteRow;
  balance: Balance;
  backends: BackendRow[];
  /** The last 60 seconds. */
  history: RateHistory;
  /** The newest comes first. */
  failures: FailureSample[];
}

/** `state` puts the worst first. */
export type BackendSort = "address" | "state" | "active" | "rate" | "latency" | "expiry";

export interface BackendRow extends Traffic {
  /** The backend's address. */
  key: string;
  /** The first few of the routes that use it. */
  routes: string[];
  /** If routes check the backend in different ways, this is the worst result. */
  state: BackendState;
  since: number | null;
  latency_ms: number | null;
  last_error: string | null;
  certificate_expires_at: number | null;
  /** The state of the certificate that expires first. */
  certificate_state: CertificateStatus | null;
}

/** `new` sorts by new connections a second, and `rate` by bytes a second. */
export type ClientSort = "connections" | "new" | "active" | "rate" | "refused" | "blocked";

export interface ClientRow extends RankedClient {
  active: number;
  /** The file's top-level `deny` lists this very address. */
  denied: boolean;
}

export type UnmatchedSort = "count" | "name" | "last_seen";

export interface Diagnosis {
  severity: "fault" | "warning" | "ok";
  /** What was checked, such as `certificate` or `descriptor_limit`. */
  check: string;
  /** This is null for a check of the machine itself. */
  route: string | null;
  backend: string | null;
  message: string;
  fix: string | null;
}
