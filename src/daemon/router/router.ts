import { availableParallelism } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { isLocalIp } from "../../address/local-ips.ts";
import { Resolver } from "../../dns/resolver.ts";
import { HealthMonitor, type HealthStatus } from "../../health/monitor.ts";
import type { ProbeDependencies } from "../../health/probe.ts";
import type { ProbePlan } from "../../health/probe-plan.ts";
import type { Change } from "../../model/change.ts";
import type { Config, Route } from "../../model/config.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Report } from "../../net/worker/messages.ts";
import { clientGroup } from "../../routing/client-group.ts";
import { formatBackend } from "../../routing/destination.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import { buildRouteIndex } from "../../routing/route-index.ts";
import { RouteTable } from "../../routing/route-table.ts";
import { ClientRanking } from "../../telemetry/client-ranking.ts";
import { ACTIVE, CounterStore, DOWN, DRAINED } from "../../telemetry/counters.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { Sampler } from "../../telemetry/sampler.ts";
import { RecentSightings } from "../../telemetry/sightings.ts";
import { TrafficArchive } from "../../telemetry/traffic-archive.ts";
import { count } from "../../text/count.ts";
import { UserError } from "../../text/user-error.ts";
import { type BoundListener, ListenerSet } from "../sockets/listener-set.ts";
import { WorkerPool } from "../worker-pool.ts";
import { buildCatalog, type Catalog, counterKey } from "./catalog.ts";
import { Planner } from "./worker-config-builder.ts";

/** One worker carries tens of gigabits, and each costs memory. */
const MAX_DEFAULT_WORKERS = 4;

/** The archive's key for the router as a whole. A route's is its name, which is never empty. */
export const ALL_TRAFFIC = "";

export interface RouterOptions {
  platform: Platform;
  logger: Logger;
  /** Overrides the file's. */
  workers?: number;
  onWorkerDeath(error: unknown): void;
}

/** The parts that carry traffic, and the one way to change what they run. Callers make one change at a time. */
export class Router {
  config: Config;
  catalog: Catalog = { routes: [], backends: new Map(), probes: new Map() };
  table = new RouteTable<Route>(buildRouteIndex([]), () => undefined as never);
  resolver: Resolver;
  readonly listeners: ListenerSet;
  readonly counters: CounterStore;
  readonly totalSlot: number;
  readonly sampler: Sampler;
  readonly archive: TrafficArchive;
  readonly clients = new ClientRanking(clientGroup);
  readonly sightings = new RecentSightings();
  readonly workers: WorkerPool;
  readonly health: HealthMonitor;
  /** By backend address. */
  readonly drainedSince = new Map<string, number>();
  readonly reach: ProbeDependencies = {
    resolve: (hostname) => this.resolver.resolve(hostname),
    isLoop: (address) => findLoop(this.listeners.listeners, address, isLocalIp) !== undefined,
  };
  private readonly planner: Planner;
  private readonly logger: Logger;

  /** It serves nothing until the first `apply`. */
  constructor(config: Config, { platform, logger, workers, onWorkerDeath }: RouterOptions) {
    const usual = Math.min(MAX_DEFAULT_WORKERS, Math.ceil(availableParallelism() / 2));
    const lanes = Math.min(workers ?? config.workers ?? usual, platform.maxWorkers);
    this.workers = new WorkerPool(platform, lanes, {
      resolve: ({ hostname, ...options }) => this.resolver.resolve(hostname, options),
      onReport: (report) => this.onReport(report),
      onDeath: onWorkerDeath,
    });
    this.config = config;
    this.logger = logger;
    this.listeners = new ListenerSet(platform);
    this.counters = new CounterStore(lanes);
    this.totalSlot = this.counters.slotFor(counterKey.total);
    this.sampler = new Sampler(this.counters, this.totalSlot);
    this.archive = new TrafficArchive(this.counters, () => [
      { key: ALL_TRAFFIC, slot: this.totalSlot },
      ...this.catalog.routes.map(({ route, slot }) => ({ key: route.name, slot })),
    ]);
    this.planner = new Planner(this.counters);
    this.resolver = new Resolver(config.resolver);
    this.health = new HealthMonitor({
      ...this.reach,
      onChange: (plan, status, key) => this.onHealthChange(plan, status, key),
    });
  }

  get activeConnections(): number {
    return this.counters.total(this.totalSlot, ACTIVE);
  }

  /** Binds new listeners, runs `beforeSwap`, then swaps. If either of the first two throws, nothing changes. */
  async apply(config: Config, beforeSwap: () => Promise<void>): Promise<void> {
    if (config.routes.some(({ via }) => via?.scheme === "https")) {
      this.planner.bridge ??= await (await import("../../net/bridge/bridge.ts")).startBridge();
    }
    const change = await this.listeners.prepare(config);
    try {
      await beforeSwap();
    } catch (error) {
      change.rollBack();
      throw error;
    }
    await this.swap(config, change);
  }

  setDrained(address: string, drained: boolean): void {
    if (!this.catalog.backends.has(address)) throw new UserError(`there is no backend ${address}`);
    if (drained === this.drainedSince.has(address)) return;
    this.counters.of(counterKey.backend(address)).setFlag(DRAINED, drained);
    if (drained) this.drainedSince.set(address, Date.now());
    else this.drainedSince.delete(address);
    this.logger.info(`backend ${address} is ${drained ? "drained" : "restored"}`);
  }

  /** Takes no new clients. QUIC flows go on, for as long as their socket is open. */
  async stopAccepting(): Promise<void> {
    await this.workers.call("drain");
    this.listeners.close(({ udp }) => !udp);
  }

  /** Closes whatever is still open. */
  async stop(): Promise<void> {
    this.health.stop();
    await this.stopAccepting();
    await this.workers.call("stop");
    this.listeners.close();
  }

  private async swap(config: Config, change: Change & { listeners: BoundListener[] }): Promise<void> {
    this.counters.beginRound(performance.now());
    const catalog = buildCatalog(config, this.counters);
    const plan = this.planner.plan(config, catalog, change.listeners);
    if (!isDeepStrictEqual(config.resolver, this.config.resolver))
      this.resolver = new Resolver(config.resolver);
    this.resolver.forget();
    this.config = config;
    this.catalog = catalog;
    this.table = new RouteTable(plan.index, (position) => config.routes[position] as Route);
    this.resetFlags();
    await this.workers.call("apply", plan);
    change.commit();
    this.health.update(catalog.probes);
    this.sightings.forgetUnmatched(
      ({ listener, key }) => (this.table.find(listener, key, [])?.claim.rule ?? "default") !== "default",
    );
  }

  /** A probe or a backend that comes back after an absence starts afresh, and so must its flag. */
  private resetFlags(): void {
    const { counters, catalog } = this;
    for (const key of catalog.probes.keys()) {
      if (counters.total(counters.slotFor(key), DOWN) > 0 && !this.health.status(key))
        counters.of(key).setFlag(DOWN, false);
    }
    for (const address of this.drainedSince.keys()) {
      const kept = catalog.backends.has(address);
      counters.of(counterKey.backend(address)).setFlag(DRAINED, kept);
      if (!kept) this.drainedSince.delete(address);
    }
  }

  private onReport(report: Report): void {
    const { accessLines, droppedLines, warnings, dials } = report;
    this.sampler.wake();
    this.archive.wake();
    this.clients.add(report.clients, Date.now());
    this.sightings.add(report);
    for (const [key, result] of dials) this.health.observe(key, result);
    for (const [destination, lines] of accessLines) this.logger.access(destination, lines);
    for (const { key, message } of warnings) this.logger.throttled("warning", key, message);
    if (droppedLines > 0)
      this.logger.warning(`${count(droppedLines, "access line")} dropped: the router was busy`);
  }

  private onHealthChange(plan: ProbePlan, { state, lastError }: HealthStatus, key: string): void {
    const counters = this.counters.of(key);
    const backend = `backend ${formatBackend(plan.destination)}`;
    if (state === "down") this.logger.warning(`${backend} is down: ${lastError}`);
    else this.logger[counters.flag(DOWN) ? "info" : "debug"](`${backend} is up`);
    counters.setFlag(DOWN, state === "down");
  }
}
