import type { Config, JoinedRouter, Listener } from "../../model/config.ts";
import { listenerOfRouter } from "../../model/defaults.ts";
import { routeSchema } from "../../model/schema/route.ts";
import type { BridgeAddress } from "../../net/bridge/request.ts";
import type {
  WorkerConfig,
  WorkerListener,
  WorkerRoute,
  WorkerRouter,
} from "../../net/state/worker-config.ts";
import { allocateClientTable } from "../../routing/client-table.ts";
import { allocateLockedArray } from "../../routing/locked-array.ts";
import { buildRouteIndex } from "../../routing/route-index.ts";
import { buildStringTable } from "../../routing/string-table.ts";
import { accessLogOf, describeDestination } from "../../telemetry/logs/log-destination.ts";
import type { CounterStore } from "../../telemetry/traffic/counters.ts";
import type { BoundListener } from "../sockets/listener-set.ts";
import { type Catalog, counterKey, type RouteEntry } from "./catalog.ts";
import { mapInSlices } from "./map-in-slices.ts";

/** Turns a configuration into the form that workers run. It keeps the shared memory that outlives a reload. */
export class WorkerConfigBuilder {
  bridge: BridgeAddress | undefined;
  private readonly bandwidthMemory = allocateLockedArray(1);
  private clientMemory: SharedArrayBuffer | undefined;

  constructor(private readonly store: CounterStore) {}

  async build(config: Config, catalog: Catalog, bound: readonly BoundListener[]): Promise<WorkerConfig> {
    const { limits } = config;
    if (limits.connectionsPerClient || limits.newConnectionsPerClient)
      this.clientMemory ??= allocateClientTable();
    return {
      listeners: bound.map((listener) => this.buildListener(listener, config)),
      routers: config.routers.map((router) => this.buildRouter(router, config)),
      index: buildRouteIndex(config.routes, config.namesAsSent),
      routes: buildStringTable(await mapInSlices(catalog.routes, serializeRoute)),
      totalSlot: this.store.slotFor(counterKey.total),
      counters: this.store.memory,
      timeouts: config.timeouts,
      limits,
      batching: config.batching,
      clientMemory: this.clientMemory,
      bandwidthMemory: this.bandwidthMemory,
      bridge: this.bridge,
    };
  }

  private buildRouter({ name, allow }: JoinedRouter, config: Config): WorkerRouter {
    const listener = this.buildListener(
      { ...listenerOfRouter({ name }), access: { allow: [], deny: config.deny ?? [] }, sockets: [] },
      config,
    );
    const slot = this.store.slotFor(counterKey.ordered);
    return {
      name,
      allow,
      listener,
      route: { ...routeSchema.toSettings(), name, listeners: [], backends: [], slot },
    };
  }

  private buildListener(listener: Listener & { sockets: number[] }, config: Config): WorkerListener {
    const log = accessLogOf(listener, config);
    const { format } = config.log;
    return {
      ...listener,
      slot: this.store.slotFor(counterKey.listener(listener.name)),
      log: log && { destination: describeDestination(log.to), format, template: log.template },
    };
  }
}

function serializeRoute({ route, slot, backends: uses }: RouteEntry): string {
  const { match, health, line, enabled, ...settings } = route;
  if (!enabled) return "";
  const backends = uses.map((list) => list.map(({ address, probe, ...backend }) => backend));
  return JSON.stringify({ ...settings, slot, backends } satisfies WorkerRoute);
}
