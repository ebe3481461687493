import { type AddressRange, findRange } from "../../address/range.ts";
import type { Resolution } from "../../model/resolution.ts";
import { type CounterMemory, Counters } from "../../telemetry/traffic/counters.ts";
import { Acceptor } from "../accept/acceptor.ts";
import { closeConnection } from "../close/close.ts";
import { Context } from "../context/context.ts";
import { assignLimiters } from "../context/limits.ts";
import type { WorkerMessage } from "../context/worker-message.ts";
import { adoptConnection } from "../handover/adopt.ts";
import { isBridged, saveConnection } from "../handover/save.ts";
import type { AdoptedConnection, SavedConnection } from "../handover/saved-connection.ts";
import type { TurnHandler, WorkerSettings } from "../platform/platform.ts";
import type { Sockets } from "../platform/sockets.ts";
import { QuicListeners } from "../quic/quic-listeners.ts";
import type { NameQuery } from "../state/dial-attempt.ts";
import {
  type CountersAt,
  createLiveConfig,
  type LiveConfig,
  listAllListeners,
} from "../state/live-config.ts";
import type { AnsweredOrders } from "../state/site-state.ts";
import type { WorkerConfig } from "../state/worker-config.ts";
import {
  type ConnectionList,
  type ConnectionQuery,
  listOpenClients,
  listOpenConnections,
  type OpenClient,
} from "./connection-list.ts";
import {
  dispatchEvent,
  dispatchQueued,
  dispatchResolution,
  dispatchTask,
  dispatchTimer,
} from "./dispatch.ts";
import { SiteCalls } from "./site-calls.ts";

/** How long traffic may wait while a new configuration's patterns are compiled. */
const COMPILE_SLICE_MS = 5;

/** The methods that the main thread can call. */
export type WorkerApi = Omit<WorkerCore, keyof TurnHandler>;

type WorkerCall = {
  [Method in keyof WorkerApi]: { id: number; method: Method; args: Parameters<WorkerApi[Method]> };
}[keyof WorkerApi];

/** The part of a worker that is the same on every platform. */
export class WorkerCore extends SiteCalls implements TurnHandler {
  protected readonly context: Context;
  private readonly acceptor: Acceptor;
  private readonly quic: QuicListeners;

  private readonly calls: WorkerCall[] = [];
  /** The configuration of the first waiting call, while its patterns are compiled. */
  private compiling?: LiveConfig;
  private adoptPending?: () => void;

  constructor(sockets: Sockets, settings: WorkerSettings, send: (message: WorkerMessage) => void) {
    super();
    this.context = new Context(sockets, settings, send);
    this.acceptor = new Acceptor(this.context);
    this.quic = new QuicListeners(this.context);
  }

  beginTurn(now: number): void {
    this.context.now = now;
  }

  onEvent(socket: number, events: number): void {
    const { context } = this;
    const connection = context.connections.get(socket);
    const task = connection ? undefined : context.tasks.find(socket);
    // Pings and probes are not traffic, and would keep the main thread's meters running.
    if (!task && !connection?.isProbe) context.reporter.onTraffic();
    if (connection) dispatchEvent(context, connection, socket, events);
    else if (task) dispatchTask(context, task, () => task.onEvent(socket, events));
    else if (context.sockets.wakeups?.isAlarm(socket)) context.batching?.tick(this);
    else if (!this.quic.onEvent(socket)) this.acceptor.onEvent(socket);
  }

  onCall(call: WorkerCall): void {
    // Connections are waiting for a DNS answer, so it does not queue behind a new configuration.
    if (call.method === "resolved") this.answer(call);
    else this.calls.push(call);
  }

  endTurn(): number {
    const { context, acceptor, calls } = this;
    const { now, timers, tasks, reporter, runQueue } = context;
    if (runQueue.length > 0) {
      context.runQueue = [];
      if (runQueue.some(({ connection }) => !connection.isProbe)) reporter.onTraffic();
      for (const relay of runQueue) dispatchQueued(context, relay);
    }
    for (let due = timers.takeDue(now); due; due = timers.takeDue(now)) dispatchTimer(context, due);
    for (let task = tasks.timers.takeDue(now); task; task = tasks.timers.takeDue(now))
      dispatchTask(context, task, task.onTimer.bind(task));
    if (acceptor.deadline <= now) acceptor.resume();
    for (; calls[0] && this.prepare(calls[0]); calls.shift()) this.answer(calls[0]);
    if (reporter.deadline <= now) reporter.flush();
    if (context.runQueue.length > 0 || calls.length > 0) return now;
    return Math.min(timers.nextDeadline, tasks.timers.nextDeadline, acceptor.deadline, reporter.deadline);
  }

  /** Once this answers, the worker no longer uses the sockets of removed listeners. */
  apply(config: WorkerConfig): void {
    const { context } = this;
    const { workerIndex, workerCount } = context.settings;
    const previous = context.appliedConfig;
    const next = this.compiling ?? createLiveConfig(config, workerIndex);
    this.compiling = undefined;
    this.acceptor.update(next.listeners.filter(({ protocol }) => protocol !== "quic"));
    // A flow's datagrams must all reach the same worker, so one worker has the whole listener.
    const ownQuicListeners = next.listeners
      .filter(({ protocol }) => protocol === "quic")
      .flatMap((listener) => listener.sockets.map((socket) => ({ ...listener, socket })))
      .filter(({ socket }) => socket % workerCount === workerIndex);
    this.quic.update(ownQuicListeners, next.batching);
    context.appliedConfig = next;
    context.reporter.logs = new Map(listAllListeners(next).map(({ name, log }) => [name, log]));
    context.names.clearAnswers();
    this.adoptPending?.();
    this.adoptPending = undefined;
    if (previous && relaySettings(previous) !== relaySettings(next)) this.reconfigureRelays();
  }

  /** Stops accepting for good. */
  drain(): void {
    const { context } = this;
    context.draining = true;
    this.acceptor.update([]);
    for (const connection of context.allConnections()) {
      const { state } = connection.phase;
      if (state === "held") closeConnection(context, connection, "dropped");
      else if (state === "relaying" && connection.quic) context.timers.set(connection, context.now);
    }
  }

  stop(): void {
    this.quic.update([]);
    for (const connection of this.context.connections.all())
      closeConnection(this.context, connection, "shutdown");
    this.context.reporter.flush();
  }

  listConnections(query: ConnectionQuery): ConnectionList {
    return listOpenConnections(this.context, query);
  }

  listClients(): OpenClient[] {
    return listOpenClients(this.context);
  }

  closeClient(ranges: AddressRange[]): number {
    const found = this.context.activeConnections().filter(({ client }) => findRange(ranges, client));
    for (const connection of found) closeConnection(this.context, connection, "killed");
    return found.length;
  }

  /** Returns false if this worker has no such connection. */
  closeConnection(id: number): boolean {
    const connection = this.context.allConnections().find((candidate) => candidate.id === id);
    if (connection) closeConnection(this.context, connection, "killed");
    return connection !== undefined;
  }

  resolved(query: NameQuery, resolution: Resolution): void {
    const { context } = this;
    for (const dial of context.names.store(query, resolution, context.now))
      dispatchResolution(context, dial, resolution);
  }

  keepTransparency(stage: "before" | "after"): void {
    this.context.sockets.keepTransparency?.(stage);
  }

  /** Saves the connections for an upgrade. After answering, the worker waits while the gate's cell is zero. */
  freeze(_gate: Int32Array): { connections: SavedConnection[]; bridged: number; orders: AnsweredOrders } {
    const { context } = this;
    context.reporter.flush();
    // The next binary may not expect joined datagrams or ECN marks, and could not reply to them.
    for (const socket of this.quic.allSockets()) context.datagrams.disableGroAndEcn(socket);
    const all = context.allConnections();
    return {
      connections: all.flatMap((connection) => saveConnection(context, connection) ?? []),
      bridged: all.filter(isBridged).length,
      orders: this.recentOrders.save(context.now),
    };
  }

  /** Takes over an earlier binary's connections at the first `apply`. Their slots are in `counters`. */
  adopt(connections: AdoptedConnection[], counters: CounterMemory, lastId: number): void {
    const countersAt: CountersAt = (slot) => new Counters(counters, slot, this.context.settings.workerIndex);
    this.context.skipIdsPast(lastId);
    this.adoptPending = () => {
      for (const saved of connections) adoptConnection(this.context, saved, countersAt);
    };
  }

  private reconfigureRelays(): void {
    const { context } = this;
    for (const connection of context.allConnections()) {
      if (connection.phase.state !== "relaying") continue;
      context.batching?.reset(connection);
      assignLimiters(context, connection);
      context.timers.set(connection, context.now);
      if (!connection.quic) context.enqueue(connection.phase);
    }
  }

  /** Does a slice of the work that must come before the call. Returns true when the call can be answered. */
  private prepare(call: WorkerCall): boolean {
    if (call.method !== "apply") return true;
    this.compiling ??= createLiveConfig(call.args[0], this.context.settings.workerIndex);
    const sliceEnd = performance.now() + COMPILE_SLICE_MS;
    while (this.compiling.table.compileNext()) if (performance.now() > sliceEnd) return false;
    return true;
  }

  private answer({ id, method, args }: WorkerCall): void {
    this.context.send({ type: "answer", id, value: Reflect.apply(this[method], this, args) });
    if (method !== "freeze") return;
    // The wait ends only if the upgrade fails.
    Atomics.wait(args[0], 0, 0);
    for (const socket of this.quic.allSockets()) this.context.datagrams.prepare(socket);
  }
}

/** Returns the settings that apply to open connections too, in a form that can be compared. */
function relaySettings({ timeouts, limits, batching }: LiveConfig): string {
  return JSON.stringify([timeouts.idle, limits, batching]);
}

/** The workers, as the main thread calls them. */
export interface WorkerCaller {
  call<M extends keyof WorkerApi>(
    method: M,
    ...args: Parameters<WorkerApi[M]>
  ): Promise<ReturnType<WorkerApi[M]>[]>;
  callOne<M extends keyof WorkerApi>(
    index: number,
    method: M,
    ...args: Parameters<WorkerApi[M]>
  ): Promise<ReturnType<WorkerApi[M]>>;
}
