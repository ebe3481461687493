import type { Candidate } from "../../routing/balance.ts";
import { compileNameRules, type NameRule } from "../../routing/bandwidth.ts";
import { ClientTable } from "../../routing/client-table.ts";
import { type Destination, formatBackend } from "../../routing/destination.ts";
import { Pace } from "../../routing/rate-limiter.ts";
import { RouteTable } from "../../routing/route-table.ts";
import { readText } from "../../routing/shared-texts.ts";
import { ACTIVE, Counters, DOWN, DRAINED } from "../../telemetry/counters.ts";
import type { Plan, PlannedBackend, PlannedListener, PlannedRoute } from "./worker-config.ts";

/** A WorkerConfig as one worker runs it, with that worker's counters attached. */
export interface LiveConfig extends Pick<Plan, "timeouts" | "limits" | "batching" | "bridge"> {
  listeners: LiveListener[];
  table: RouteTable<LiveRoute>;
  totals: Counters;
  namesAsSent: boolean;
  clients?: ClientTable;
  overallLimiter?: Pace;
  nameRules: NameRule[];
}

export interface LiveListener extends PlannedListener {
  counters: Counters;
  /** The access log shows the address that the client connected to. */
  logsLocal: boolean;
}

export interface LiveRoute extends Omit<PlannedRoute, "backends"> {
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

export class LiveBackend implements Candidate {
  readonly destination: Destination;
  readonly label: string;
  readonly counters: Counters;
  readonly passiveKey?: string;
  private readonly health?: Counters;

  constructor({ destination, slot, healthSlot, passiveKey }: PlannedBackend, countersAt: CountersAt) {
    this.destination = destination;
    this.label = formatBackend(destination);
    this.counters = countersAt(slot);
    this.passiveKey = passiveKey;
    this.health = healthSlot === undefined ? undefined : countersAt(healthSlot);
  }

  isDown(): boolean {
    return this.health?.flag(DOWN) ?? false;
  }

  isDrained(): boolean {
    return this.counters.flag(DRAINED);
  }

  activeConnections(): number {
    return this.counters.total(ACTIVE);
  }
}

export function createLiveConfig(config: Plan, workerIndex: number): LiveConfig {
  const { timeouts, limits, batching, bridge } = config;
  const namesAsSent = config.index.heedCase;
  const countersAt: CountersAt = (slot) => new Counters(config.counters, slot, workerIndex);
  const parsedRoutes = new Map<number, LiveRoute>();

  function routeAt(position: number): LiveRoute {
    const known = parsedRoutes.get(position);
    if (known) return known;
    const parsed: PlannedRoute = JSON.parse(readText(config.routes, position));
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
    ...{ timeouts, limits, batching, bridge, namesAsSent },
    listeners: config.listeners.map((listener) => ({
      ...listener,
      counters: countersAt(listener.slot),
      logsLocal: /\{local[|}]/.test(listener.log?.template ?? ""),
    })),
    table: new RouteTable(config.index, routeAt),
    totals: countersAt(config.totalSlot),
    clients: config.clientMemory && new ClientTable(config.clientMemory),
    overallLimiter:
      limits.bandwidth === undefined ? undefined : new Pace(limits.bandwidth, config.paceMemory),
    nameRules: compileNameRules({ limits, namesAsSent }),
  };
}
