import type { Config } from "../../model/config.ts";
import type { BridgeAddress, Plan, PlannedListener, PlannedRoute } from "../../net/worker/messages.ts";
import { clientTableMemory } from "../../routing/client-table.ts";
import { buildRouteIndex } from "../../routing/route-index.ts";
import { sharedCellMemory } from "../../routing/shared-cells.ts";
import { shareTexts } from "../../routing/shared-texts.ts";
import type { CounterStore } from "../../telemetry/counters.ts";
import { accessLogOf, describeDestination } from "../../telemetry/log-destination.ts";
import type { BoundListener } from "../sockets/listener-set.ts";
import { type Catalog, counterKey, type RouteEntry } from "./catalog.ts";

/** Turns configurations into what the workers run. */
export class Planner {
  bridge: BridgeAddress | undefined;
  private readonly store: CounterStore;
  private readonly paceMemory = sharedCellMemory(1);
  private clientMemory: SharedArrayBuffer | undefined;

  constructor(store: CounterStore) {
    this.store = store;
  }

  plan(config: Config, catalog: Catalog, bound: readonly BoundListener[]): Plan {
    const { limits } = config;
    if (limits.connectionsPerClient || limits.newConnectionsPerClient)
      this.clientMemory ??= clientTableMemory();
    return {
      listeners: bound.map((listener) => this.planListener(listener, config)),
      index: buildRouteIndex(config.routes, config.namesAsSent),
      routes: shareTexts(catalog.routes.map(planRoute)),
      totalSlot: this.store.slotFor(counterKey.total),
      counters: this.store.memory,
      timeouts: config.timeouts,
      limits,
      batching: config.batching,
      clientMemory: this.clientMemory,
      paceMemory: this.paceMemory,
      bridge: this.bridge,
    };
  }

  private planListener(listener: BoundListener, config: Config): PlannedListener {
    const log = accessLogOf(listener, config);
    return {
      ...listener,
      slot: this.store.slotFor(counterKey.listener(listener.name)),
      log: log && {
        destination: describeDestination(log.to),
        format: config.log.format,
        template: log.template,
      },
    };
  }
}

function planRoute({ route, slot, backends: uses }: RouteEntry): string {
  const { match, health, line, enabled, ...settings } = route;
  if (!enabled) return "";
  const backends = uses.map((list) => list.map(({ address, probe, ...planned }) => planned));
  return JSON.stringify({ ...settings, slot, backends } satisfies PlannedRoute);
}
