import type { BalancedBackend } from "../../routing/balance.ts";
import { compileNameRules, type NameRule } from "../../routing/bandwidth.ts";
import { ClientTable } from "../../routing/client-table.ts";
import { type Destination, formatBackend } from "../../routing/destination.ts";
import { RateLimiter } from "../../routing/rate-limiter.ts";
import { RouteTable } from "../../routing/route-table.ts";
import { stringAt } from "../../routing/string-table.ts";
import { ACTIVE, Counters, DOWN_FLAG, DRAINED_FLAG } from "../../telemetry/traffic/counters.ts";
import type {
  WorkerBackend,
  WorkerConfig,
  WorkerListener,
  WorkerRoute,
  WorkerRouter,
} from "./worker-config.ts";

/** A WorkerConfig as one worker runs it, with that worker's counters attached. */
export interface LiveConfig extends Omit<WorkerConfig, "routers"> {
  listeners: LiveListener[];
  routers: LiveRouter[];
  table: RouteTable<LiveRoute>;
  totals: Counters;
  namesAsSent: boolean;
  clients?: ClientTable;
  overallLimiter?: RateLimiter;
  nameRules: NameRule[];
}

export interface LiveListener extends WorkerListener {
  counters: Counters;
  /** The access log shows the address that the client connected to. */
  logsLocal: boolean;
}

export interface LiveRouter extends Omit<WorkerRouter, "route"> {
  listener: LiveListener;
  route: LiveRoute;
}

export interface LiveRoute extends Omit<WorkerRoute, "backends"> {
  counters: Counters;
  backends: LiveBackend[][];
  usesCaptures: boolean;
  /** A proxy or the client's name picks the destination, so it might be this router. */
  isIndirect: boolean;
}

// A connection needs only these parts after its dial, so an upgrade can restore them without the configuration.
export type RouteInUse = Pick<
  LiveRoute,
  "name" | "counters" | "bandwidth" | "requestedPort" | "via" | "source"
>;
export type BackendInUse = Pick<LiveBackend, "label" | "counters">;

export type CountersAt = (slot: number) => Counters;

export class LiveBackend implements BalancedBackend {
  readonly destination: Destination;
  readonly label: string;
  readonly counters: Counters;
  readonly passiveKey?: string;
  private readonly health?: Counters;

  constructor(
    { destination, slot, siteSlot, healthSlot, passiveKey }: WorkerBackend,
    countersAt: CountersAt,
  ) {
    this.destination = destination;
    this.label = formatBackend(destination);
    this.counters = countersAt(slot);
    if (siteSlot !== undefined) this.counters.parent = countersAt(siteSlot);
    this.passiveKey = passiveKey;
    this.health = healthSlot === undefined ? undefined : countersAt(healthSlot);
  }

  isDown(): boolean {
    return this.health?.flag(DOWN_FLAG) ?? false;
  }

  isDrained(): boolean {
    return this.counters.flag(DRAINED_FLAG);
  }

  activeConnections(): number {
    return this.counters.total(ACTIVE);
  }
}

export function createLiveConfig(config: WorkerConfig, workerIndex: number): LiveConfig {
  const { limits } = config;
  const namesAsSent = config.index.caseSensitive;
  const countersAt: CountersAt = (slot) => new Counters(config.counters, slot, workerIndex);
  const parsedRoutes = new Map<number, LiveRoute>();

  function routeAt(position: number): LiveRoute {
    const known = parsedRoutes.get(position);
    if (known) return known;
    const route = createLiveRoute(JSON.parse(stringAt(config.routes, position)), countersAt);
    parsedRoutes.set(position, route);
    return route;
  }

  return {
    ...config,
    namesAsSent,
    listeners: config.listeners.map((listener) => createLiveListener(listener, countersAt)),
    routers: config.routers.map((router) => ({
      ...router,
      listener: createLiveListener(router.listener, countersAt),
      route: createLiveRoute(router.route, countersAt),
    })),
    table: new RouteTable(config.index, routeAt),
    totals: countersAt(config.totalSlot),
    clients: config.clientMemory && new ClientTable(config.clientMemory),
    overallLimiter:
      limits.bandwidth === undefined ? undefined : new RateLimiter(limits.bandwidth, config.bandwidthMemory),
    nameRules: compileNameRules({ limits, namesAsSent }),
  };
}

function createLiveListener(listener: WorkerListener, countersAt: CountersAt): LiveListener {
  return {
    ...listener,
    counters: countersAt(listener.slot),
    logsLocal: /\{local[|}]/.test(listener.log?.template ?? ""),
  };
}

function createLiveRoute(route: WorkerRoute, countersAt: CountersAt): LiveRoute {
  const backends = route.backends.map((list) => list.map((backend) => new LiveBackend(backend, countersAt)));
  const usesCaptures = backends.flat().some(({ label }) => label.includes("$"));
  const isIndirect =
    route.via !== undefined || backends.flat().some(({ destination }) => destination.kind === "template");
  return { ...route, counters: countersAt(route.slot), backends, usesCaptures, isIndirect };
}

/** Lists the listeners that a connection can belong to, including those that stand for a site's routers. */
export function listAllListeners({ listeners, routers }: LiveConfig): LiveListener[] {
  return [...listeners, ...routers.map(({ listener }) => listener)];
}
