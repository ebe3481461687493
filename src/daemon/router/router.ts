import { availableParallelism } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { isLocalIp } from "../../address/local-ips.ts";
import { Resolver } from "../../dns/resolver/resolver.ts";
import { HealthMonitor } from "../../health/monitor.ts";
import type { ProbeDependencies } from "../../health/probe.ts";
import type { ProbePlan } from "../../health/probe-plan.ts";
import type { HealthStatus } from "../../health/status.ts";
import type { Config } from "../../model/config.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import type { WorkerReport } from "../../net/context/worker-message.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { WorkerConfig } from "../../net/state/worker-config.ts";
import { formatBackend } from "../../routing/destination.ts";
import { findLoop } from "../../routing/loop-guard.ts";
import type { RouteIndex } from "../../routing/route-index.ts";
import { buildRouteTable } from "../../routing/route-table.ts";
import { collectGarbage } from "../../runtime.ts";
import { Links } from "../../site/links.ts";
import type { Logger } from "../../telemetry/logs/logger.ts";
import { ClientRanking } from "../../telemetry/traffic/client-ranking.ts";
import { ACTIVE, CounterStore, DOWN_FLAG, DRAINED_FLAG } from "../../telemetry/traffic/counters.ts";
import { RateMeter } from "../../telemetry/traffic/rate-meter.ts";
import { RecentSamples } from "../../telemetry/traffic/samples.ts";
import { TrafficArchive } from "../../telemetry/traffic/traffic-archive.ts";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { type BoundListener, ListenerSet } from "../sockets/listener-set.ts";
import { buildCatalog, type Catalog, counterKey } from "./catalog.ts";
import { mapInSlices } from "./map-in-slices.ts";
import { WorkerConfigBuilder } from "./worker-config-builder.ts";
import { WorkerPool } from "./worker-pool.ts";

/** One worker carries tens of gigabits, and each costs memory. */
const MAX_DEFAULT_WORKERS = 4;
/** Replacing this many routes leaves tens of megabytes of garbage, which the runtime is slow to collect by itself. */
const MANY_ROUTES = 25_000;
const COLLECT_DELAY_MS = 1000;

/** The archive's key for the router as a whole. A route's key is its name, which is never empty. */
export const ALL_TRAFFIC = "";

interface RouterOptions {
  platform: Platform;
  logger: Logger;
  /** Overrides the file's `workers`. */
  workers?: number;
  onWorkerDeath(error: unknown): void;
}

/** The listeners and workers that carry traffic, with their health checks and statistics. */
export class Router {
  config: Config;
  catalog: Catalog = { routes: [], backends: new Map(), probes: new Map(), routesBySite: new Map() };
  routeTable = buildRouteTable({ routes: [], namesAsSent: false });
  resolver: Resolver;
  readonly listenerSet: ListenerSet;
  readonly counterStore: CounterStore;
  readonly totalSlot: number;
  readonly rateMeter: RateMeter;
  readonly trafficArchive: TrafficArchive;
  readonly clientRanking = new ClientRanking();
  readonly recentSamples = new RecentSamples();
  readonly workers: WorkerPool;
  readonly healthMonitor: HealthMonitor;
  readonly links: Links;
  /** The key is a backend's address. */
  readonly drainedSince = new Map<string, number>();
  readonly probeDependencies: ProbeDependencies = {
    dialSite: (site, backend, deadline) => this.links.dialSite(site, backend, deadline),
    resolve: (hostname) => this.resolver.resolve(hostname),
    isLoop: (address) => findLoop(this.listenerSet.listeners, address, isLocalIp) !== undefined,
  };
  private readonly workerConfigBuilder: WorkerConfigBuilder;
  private readonly logger: Logger;

  /** Starts the workers. They serve nothing until the first commit. */
  constructor(config: Config, { platform, logger, workers, onWorkerDeath }: RouterOptions) {
    const defaultCount = Math.min(MAX_DEFAULT_WORKERS, Math.ceil(availableParallelism() / 2));
    const workerCount = Math.min(workers ?? config.workers ?? defaultCount, platform.maxWorkers);
    this.workers = new WorkerPool(platform, workerCount, {
      resolve: ({ hostname, ...options }) => this.resolver.resolve(hostname, options),
      onReport: (report) => this.onReport(report),
      onSiteMessage: (worker, message) => this.links.onWorkerMessage(worker, message),
      onDeath: onWorkerDeath,
    });
    this.links = new Links({
      workers: this.workers,
      logger,
      resolve: (hostname, options) => this.resolver.resolve(hostname, options),
    });
    this.config = config;
    this.logger = logger;
    this.listenerSet = new ListenerSet(platform);
    this.counterStore = new CounterStore(workerCount);
    this.totalSlot = this.counterStore.slotFor(counterKey.total);
    this.rateMeter = new RateMeter(this.counterStore, this.totalSlot);
    this.trafficArchive = new TrafficArchive(this.counterStore, () => [
      { key: ALL_TRAFFIC, slot: this.totalSlot },
      ...this.catalog.routes.map(({ route, slot }) => ({ key: route.name, slot })),
    ]);
    this.workerConfigBuilder = new WorkerConfigBuilder(this.counterStore);
    this.resolver = new Resolver(config.resolver);
    this.healthMonitor = new HealthMonitor({
      ...this.probeDependencies,
      onChange: (plan, status, key) => this.onHealthChange(plan, status, key),
    });
  }

  get activeConnections(): number {
    return this.counterStore.total(this.totalSlot, ACTIVE);
  }

  /** Binds the new listeners and builds the tables. Throws a UserError, having changed nothing, if a bind fails. */
  async prepare(config: Config): Promise<PreparedChange> {
    if (config.routes.some(({ via }) => via?.scheme === "https")) {
      this.workerConfigBuilder.bridge ??= await (await import("../../net/bridge/bridge.ts")).startBridge();
    }
    const commitLinks = await this.links.prepare(config);
    const sockets = await this.listenerSet.prepare(config);
    const [catalog, workerConfig] = await this.buildTables(config, sockets.listeners);
    return {
      rollBack: async () => {
        sockets.rollBack();
        // Otherwise the counter slots of the live routes would expire.
        await this.buildTables(this.config, this.listenerSet.listeners);
      },
      commit: async () => {
        this.switchTo(config, catalog, workerConfig.index);
        // The workers must know the sites before they route to them.
        commitLinks();
        await this.workers.call("apply", workerConfig);
        sockets.commit();
        this.healthMonitor.update(catalog.probes);
        await this.forgetRoutedNames(workerConfig.index);
      },
    };
  }

  setDrained(address: string, drained: boolean): void {
    if (!this.catalog.backends.has(address)) throw new UserError(`there is no backend ${address}`);
    if (drained === this.drainedSince.has(address)) return;
    this.counterStore.countersFor(counterKey.backend(address)).setFlag(DRAINED_FLAG, drained);
    if (drained) this.drainedSince.set(address, Date.now());
    else this.drainedSince.delete(address);
    this.logger.info(`backend ${address} is ${drained ? "drained" : "restored"}`);
  }

  /** Closes the TCP listeners. UDP sockets stay open, since the QUIC flows that remain need them. */
  async stopAccepting(): Promise<void> {
    await this.links.stop();
    await this.workers.call("drain");
    this.listenerSet.close(({ udp }) => !udp);
  }

  async stop(): Promise<void> {
    this.healthMonitor.stop();
    await this.stopAccepting();
    await this.workers.call("stop");
    this.listenerSet.close();
  }

  /** Also marks the configuration's counter slots as the ones in use. */
  private async buildTables(config: Config, listeners: BoundListener[]): Promise<[Catalog, WorkerConfig]> {
    this.counterStore.beginGeneration(performance.now());
    const catalog = await buildCatalog(config, this.counterStore);
    return [catalog, await this.workerConfigBuilder.build(config, catalog, listeners)];
  }

  private switchTo(config: Config, catalog: Catalog, index: RouteIndex): void {
    if (!isDeepStrictEqual(config.resolver, this.config.resolver))
      this.resolver = new Resolver(config.resolver);
    this.resolver.expireCache();
    if (this.config !== config && this.config.routes.length >= MANY_ROUTES)
      setTimeout(collectGarbage, COLLECT_DELAY_MS).unref();
    this.config = config;
    this.catalog = catalog;
    this.routeTable = buildRouteTable(config, index);
    this.resetFlags();
  }

  private async forgetRoutedNames({ patterns }: RouteIndex): Promise<void> {
    const { routeTable, recentSamples } = this;
    const unmatched = recentSamples.unmatchedNames();
    // Otherwise the first lookup would compile every pattern in one go.
    if (unmatched.length > 0) await mapInSlices(patterns, () => routeTable.compileNext());
    const routed = new Set<string>();
    await mapInSlices(unmatched, ({ listener, key }) => {
      if ((routeTable.find(listener, key, [])?.match.rule ?? "default") !== "default") routed.add(key);
    });
    recentSamples.forgetUnmatched(({ key }) => routed.has(key));
  }

  /** Clears the flags of probes and backends that a reload removed or brought back, since their slots outlive them. */
  private resetFlags(): void {
    const { counterStore, catalog } = this;
    for (const key of catalog.probes.keys()) {
      if (counterStore.total(counterStore.slotFor(key), DOWN_FLAG) > 0 && !this.healthMonitor.status(key))
        counterStore.countersFor(key).setFlag(DOWN_FLAG, false);
    }
    for (const address of this.drainedSince.keys()) {
      const kept = catalog.backends.has(address);
      counterStore.countersFor(counterKey.backend(address)).setFlag(DRAINED_FLAG, kept);
      if (!kept) this.drainedSince.delete(address);
    }
  }

  private onReport(report: WorkerReport): void {
    const { accessLines, droppedLines, warnings, dials } = report;
    this.rateMeter.wake();
    this.trafficArchive.wake();
    this.clientRanking.add(report.clients, Date.now());
    this.recentSamples.add(report);
    for (const [key, result] of dials) this.healthMonitor.recordDial(key, result);
    for (const [destination, lines] of accessLines) this.logger.writeAccessLines(destination, lines);
    for (const { key, message } of warnings) this.logger.throttled("warning", key, message);
    if (droppedLines > 0)
      this.logger.warning(`${pluralize(droppedLines, "access line")} dropped: the router was busy`);
  }

  private onHealthChange(plan: ProbePlan, { state, lastError }: HealthStatus, key: string): void {
    const counters = this.counterStore.countersFor(key);
    const backend = `backend ${formatBackend(plan.destination)}`;
    if (state === "down") this.logger.warning(`${backend} is down: ${lastError}`);
    else this.logger[counters.flag(DOWN_FLAG) ? "info" : "debug"](`${backend} is up`);
    counters.setFlag(DOWN_FLAG, state === "down");
  }
}
