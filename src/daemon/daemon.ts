import { setTimeout as sleep } from "node:timers/promises";
import { zoneOf } from "../address/zone.ts";
import type { Edit, EditOutcome } from "../config/edit/edit.ts";
import type { ReadResult } from "../config/store/load.ts";
import { watchConfig } from "../config/store/watch/watch-file.ts";
import type { Status } from "../control/messages.ts";
import { listEndpoints } from "../control/waiting.ts";
import type { Change } from "../model/change.ts";
import type { Config } from "../model/config.ts";
import { formatProblem, isError, type Problem } from "../model/problem.ts";
import { fitToEngine } from "../net/platform/engine-choice.ts";
import type { Identity, Platform } from "../net/platform/platform.ts";
import { EventHistory } from "../telemetry/event-history.ts";
import { Logger } from "../telemetry/logger.ts";
import { count } from "../text/count.ts";
import { describeError } from "../text/errors.ts";
import { formatDuration } from "../text/figures.ts";
import { UserError } from "../text/user-error.ts";
import { type ConfigSource, loadHandedOver } from "./config-source.ts";
import { notifySupervisor } from "./lifecycle/supervisor.ts";
import { announceStart, logProblems, summarize } from "./logging/announce.ts";
import { openLogTarget } from "./logging/open-log-target.ts";
import { Router } from "./router/router.ts";
import { AddressWatch, type Unbound } from "./sockets/address-watcher.ts";
import type { Handover, StartSettings } from "./upgrade/format.ts";

const FLUSH_MS = 1000;
const DRAIN_POLL_MS = 20;
const FIRST_FREE_PORT = 1024;
const NEED_RESTART = ["workers", "user", "group"] as const;

export interface DaemonOptions {
  platform: Platform;
  /** Overrides the file's. */
  workers?: number;
  descriptorLimit?: number;
  /** The file that stdout goes to, if the router is detached. */
  logFile?: string;
  /** Set if the process ran another binary a moment ago. */
  handover?: Handover;
}

/** Something that runs beside the router, and follows its configuration. */
export interface Companion {
  /** Throws a UserError, having changed nothing, if it cannot. */
  prepare(config: Config): Promise<Change>;
  listUnbound(): Unbound[];
  close(): void;
}

/** A router's life as a process: start, changes, and the end. */
export class Daemon {
  readonly source: ConfigSource;
  readonly options: DaemonOptions;
  readonly logger: Logger;
  readonly events = new EventHistory();
  readonly router: Router;
  readonly addresses: AddressWatch;
  readonly startedAt: number;
  readonly upgrades: number;
  state: Status["state"] = "running";
  /** Why the file is not the one that is live. */
  reloadErrors: string[] = [];
  /** What the last load found. */
  problems: readonly Problem[] = [];
  controlPath: string | undefined;
  readonly initial: StartSettings;
  /** Those that `inTurn` has been given, and has not begun. */
  waitingChanges = 0;
  private companions: Companion[] = [];
  /** Until it serves, if the process ran another binary before. */
  private takingOver: boolean;
  private readonly logWarnings: () => void;
  private changes: Promise<unknown> = Promise.resolve();

  /** Throws a UserError if the configuration has an error. */
  constructor(source: ConfigSource, options: DaemonOptions) {
    const { platform, workers, logFile, handover } = options;
    const loaded = handover ? loadHandedOver(source, handover) : source.load();
    const { config, problems } = fitToEngine(loaded, platform.name);
    if (!config)
      throw new UserError(problems.map((problem) => formatProblem(source.path, problem)).join("\n"));
    platform.raiseDescriptorLimit?.(options.descriptorLimit);
    this.source = source;
    this.options = { ...options, handover: undefined };
    this.startedAt = handover?.startedAt ?? Math.round(performance.timeOrigin);
    this.upgrades = handover ? handover.upgrades + 1 : 0;
    for (const event of handover?.events ?? []) this.events.add(event);
    const inherited = new Map(handover?.logFiles);
    this.takingOver = handover !== undefined;
    this.initial = handover?.settings ?? { workers: config.workers, user: config.user, group: config.group };
    this.logger = new Logger((to) =>
      openLogTarget(to, { platform, cappedFile: logFile, inherited, takingOver: this.takingOver }),
    );
    this.logger.subscribe((event) => this.events.add(event));
    this.logWarnings = () => this.report(problems);
    this.router = new Router(config, {
      platform,
      logger: this.logger,
      workers: handover?.workers ?? workers,
      onWorkerDeath: (error) => {
        this.logger.error(`a worker died: ${describeError(error)}`);
        void this.exit(1);
      },
    });
    this.addresses = new AddressWatch({
      platform,
      logger: this.logger,
      listUnbound: () => [this.router.listeners, ...this.companions].flatMap((it) => it.listUnbound()),
      change: (bind) => this.inTurn(() => this.bindLate(bind)),
    });
  }

  /** Resolves once traffic is served, and throws a UserError if it cannot be. `whileRoot` follows the binding. */
  start(companions: Companion[], whileRoot: (owner?: Identity) => Promise<void>): Promise<void> {
    const { source, router } = this;
    const { platform } = this.options;
    this.companions = companions;
    return this.inTurn(async () => {
      const { user, group } = this.initial;
      // An upgrade is no new start: the process already is who it will be.
      const identity = (user ?? group) && !this.takingOver ? platform.findIdentity(user, group) : undefined;
      await this.apply(router.config, async () => {
        await whileRoot(identity);
        if (identity) await this.dropRoot(identity);
      });
      this.takingOver = false;
      this.logWarnings();
      this.watch();
      announceStart(this, source.readOnly === undefined ? source.path : undefined);
      notifySupervisor(platform, "READY=1");
    });
  }

  /** Also reopens the logs. Resolves to why the reload failed; empty if it did not. */
  reload(): Promise<string[]> {
    return this.inTurn(() => {
      this.logger.reopen();
      return this.load();
    });
  }

  /** Throws a UserError if the configuration is not one that can be edited. */
  editablePath(): string {
    if (this.source.readOnly !== undefined) throw new UserError(this.source.readOnly);
    return this.source.path;
  }

  edit(edit: Edit): Promise<EditOutcome> {
    return this.inTurn(async () => {
      if (this.state !== "running") throw new UserError("the router is stopping");
      const { editFile } = await import("../config/store/save/edit-file.ts");
      const outcome = await editFile(this.editablePath(), edit, (config, save) =>
        this.apply(config, async () => this.source.noteSaved?.(await save())),
      );
      this.reloadErrors = [];
      this.logger.info(`saved an edit: ${summarize(this)}`);
      return outcome;
    });
  }

  /** Stops accepting, and ends the process once the last connection has ended or the drain timeout has passed. */
  async drainAndStop(): Promise<void> {
    if (this.state !== "running") return;
    this.state = "draining";
    const { router } = this;
    notifySupervisor(this.options.platform, "STOPPING=1");
    const { grace } = router.config.timeouts;
    if (grace > 0) {
      this.logger.info(
        `stopping: /healthz fails, and clients are still accepted for ${formatDuration(grace)}`,
      );
      await sleep(grace);
    }
    await this.inTurn(() => {
      this.addresses.stop();
      return router.stopAccepting();
    });
    this.logger.info(
      `draining ${count(router.activeConnections, "connection")}; signal again to stop at once`,
    );
    const deadline = performance.now() + router.config.timeouts.drain;
    while (router.activeConnections > 0 && performance.now() < deadline) await sleep(DRAIN_POLL_MS);
    await this.stop();
  }

  /** Closes every connection, and ends the process. */
  async stop(): Promise<void> {
    if (this.state === "stopping") return;
    this.state = "stopping";
    await this.inTurn(() => this.router.stop());
    this.logger.info("stopped");
    await this.exit(0);
  }

  /** Runs a change once those before it have ended. */
  inTurn<T>(change: () => T | Promise<T>): Promise<T> {
    this.waitingChanges++;
    const result = this.changes.then(() => {
      this.waitingChanges--;
      return change();
    });
    this.changes = result.catch(() => {});
    return result;
  }

  private async dropRoot(identity: Identity): Promise<void> {
    const { config, workers } = this.router;
    const transparent =
      process.getuid?.() === 0 &&
      identity.uid !== 0 &&
      config.routes.some(({ source }) => source === "client");
    if (transparent) await workers.call("keepTransparency", "before");
    // A link-local address cannot be bound in advance, and is bound anew whenever its interface is made again.
    const bindsLater = listEndpoints(config).some(
      ({ address }) => zoneOf(address.ip) !== undefined && address.port < FIRST_FREE_PORT,
    );
    this.options.platform.assumeIdentity(
      { ...identity, keepLowPorts: config.keepLowPorts || bindsLater },
      transparent,
    );
    if (transparent) await workers.call("keepTransparency", "after");
  }

  private watch(): void {
    if (!this.source.hasChanged) return;
    const reloadIfChanged = (): void =>
      void this.inTurn(async () => this.source.hasChanged?.() && (await this.load()));
    watchConfig(this.source.path, reloadIfChanged);
    // The file may have been saved between reading it and starting to watch.
    setImmediate(reloadIfChanged);
  }

  /** Opens all that is new, runs `beforeSwap`, then swaps. If a step throws, nothing changes. */
  private async apply(config: Config, beforeSwap?: () => Promise<void>): Promise<void> {
    const changes: Change[] = [];
    try {
      await this.router.apply(config, async () => {
        changes.push(this.logger.prepare(config));
        for (const companion of this.companions) changes.push(await companion.prepare(config));
        await beforeSwap?.();
        for (const change of changes.splice(0)) change.commit();
      });
    } finally {
      for (const change of changes) change.rollBack();
    }
    await this.addresses.follow(config);
  }

  private async bindLate(bind: () => Promise<void>): Promise<void> {
    const { router } = this;
    if (this.state !== "running") return;
    await bind();
    if (router.listeners.isAhead) await router.apply(router.config, async () => {});
  }

  /** Call it in turn. */
  async load(file?: ReadResult): Promise<string[]> {
    if (this.state !== "running") return this.reject(["the router is stopping"]);
    const { config, problems } = fitToEngine(this.source.load(file), this.options.platform.name);
    const lines = this.report(problems);
    if (!config) return this.reject(lines);
    try {
      await this.apply(config);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.logger.error(error.message);
      return this.reject([error.message]);
    }
    for (const key of NEED_RESTART) {
      if (config[key] !== this.initial[key])
        this.logger.warning(`the new ${key}: takes effect at the next start`);
    }
    this.logger.info(`reloaded: ${summarize(this)}`);
    this.reloadErrors = [];
    return [];
  }

  /** A warning that the last load gave too is not repeated. Returns the lines that it logged. */
  private report(problems: readonly Problem[]): string[] {
    const known = new Set(this.problems.map(({ message }) => message));
    const news = problems.filter((problem) => isError(problem) || !known.has(problem.message));
    this.problems = problems;
    return logProblems(this.logger, this.source.path, news);
  }

  private reject(reasons: string[]): string[] {
    this.logger.error("reload failed: the previous routes keep serving");
    this.reloadErrors = reasons;
    return reasons;
  }

  private async exit(status: number): Promise<never> {
    for (const companion of this.companions) companion.close();
    await this.logger.flush(FLUSH_MS);
    process.exit(status);
  }
}
