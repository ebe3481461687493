import type { BalancedBackend } from "../../routing/balance.ts";
import { compileNameRules, type NameRule } from "../../routing/bandwidth.ts";
import { ClientTable } from "../../routing/client-table.ts";
import { type Destination, formatBackend } from "../../routing/destination.ts";
import { RateLimiter } from "../../routing/rate-limiter.ts";
import { RouteTable } from "../../routing/route-table.ts";
import { stringAt } from "../../routing/string-table.ts";
import { ACTIVE, Counters, DOWN_FLAG, DRAINED_FLAG } from "../../telemetry/traffic/counters.ts";
import type { WorkerBackend, WorkerConfig, WorkerListener, WorkerRoute } from "./worker-config.ts";

/** A WorkerConfig as one worker runs it, with that worker's counters attached. */
export interface LiveConfig extends WorkerConfig {
  listeners: LiveListener[];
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

  constructor({ destination, slot, healthSlot, passiveKey }: WorkerBackend, countersAt: CountersAt) {
    this.destination = destination;
    this.label = formatBackend(destination);
    this.counters = countersAt(slot);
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
    const parsed: WorkerRoute = JSON.parse(stringAt(config.routes, position));
    const backends = parsed.backends.map((list) =>
      list.map((backend) => new LiveBackend(backend, countersAt)),
    );
    const usesCaptures = backends.flat().some(({ label }) => label.includes("$"));
    const isIndirect =
      parsed.via !== undefined || backends.flat().some(({ destination }) => destination.kind === "template");
    const route = { ...parsed, counters: countersAt(parsed.slot), backends, usesCaptures, isIndirect };
    parsedRoutes.set(position, route);
    return route;
  }

  return {
    ...config,
    namesAsSent,
    listeners: config.listeners.map((listener) => ({
      ...listener,
      counters: countersAt(listener.slot),
      logsLocal: /\{local[|}]/.test(listener.log?.template ?? ""),
    })),
    table: new RouteTable(config.index, routeAt),
    totals: countersAt(config.totalSlot),
    clients: config.clientMemory && new ClientTable(config.clientMemory),
    overallLimiter:
      limits.bandwidth === undefined ? undefined : new RateLimiter(limits.bandwidth, config.bandwidthMemory),
    nameRules: compileNameRules({ limits, namesAsSent }),
  };
}
