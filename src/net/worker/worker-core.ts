import { type AddressRange, findRange } from "../../address/range.ts";
import type { Resolution } from "../../model/resolution.ts";
import { type CounterMemory, Counters } from "../../telemetry/counters.ts";
import { Timers } from "../../util/timer-heap.ts";
import { Acceptor } from "../accept/acceptor.ts";
import { ReadBatching } from "../batching/read-batching.ts";
import { finish } from "../close/close.ts";
import { BacklogQueue } from "../context/backlog-queue.ts";
import { ConnectionIds } from "../context/connection-ids.ts";
import { allConnections, type Context, enqueue } from "../context/context.ts";
import { EchoGuard } from "../context/echo-guard.ts";
import { FlowTable } from "../context/flow-table.ts";
import { OPENING_MEMORY, OpeningBuffers } from "../context/handshake-buffers.ts";
import { setPace } from "../context/limits.ts";
import { NameCache } from "../context/name-cache.ts";
import { Reporter } from "../context/reporter.ts";
import { SocketTable } from "../context/socket-table.ts";
import { adoptConnection } from "../handover/adopt.ts";
import { isBridged, saveConnection } from "../handover/save.ts";
import type { Adoption, SavedConnection } from "../handover/saved-connection.ts";
import type { Sockets } from "../platform/sockets.ts";
import { QuicListeners } from "../quic/quic-listeners.ts";
import type { Connection } from "../state/connection.ts";
import { enliven, type LivePlan } from "../state/live-config.ts";
import {
  type ConnectionList,
  type ConnectionQuery,
  listClients,
  listConnections,
  type OpenClient,
} from "./connection-list.ts";
import { handleEvent, handleResolution, handleTimer, handleTurn } from "./dispatch.ts";
import type { Call, Calls, NameQuery, Plan, WorkerMessage, WorkerSettings } from "./messages.ts";

/** How long traffic may wait while a new plan's patterns are compiled. */
const COMPILE_SLICE_MS = 5;

/**
 * One worker's connections. The platform's loop calls `beginTurn`, then `onEvent` for each ready socket
 * and `receive` for each call, then `endTurn`, which says when the next turn is due at the latest.
 */
export class Engine implements Calls {
  private readonly context: Context;
  private readonly acceptor: Acceptor;
  private readonly quic = new QuicListeners();
  private readonly lane: number;
  private readonly lanes: number;
  private readonly send: (message: WorkerMessage) => void;
  private readonly calls: Call[] = [];
  /** The plan of the first waiting call, while its patterns are compiled. */
  private prepared: LivePlan | undefined;
  private adoption: (() => void) | undefined;

  constructor(sockets: Sockets, settings: WorkerSettings, send: (message: WorkerMessage) => void) {
    this.lane = settings.lane;
    this.lanes = settings.lanes;
    this.send = send;
    this.acceptor = new Acceptor(settings);
    const timers = new Timers<Connection>();
    this.context = {
      now: 0,
      // There are no listeners, and so no connections, before the first `apply`.
      plan: undefined as unknown as LivePlan,
      sockets,
      connections: new SocketTable(),
      timers,
      backlogs: new BacklogQueue(timers),
      queue: [],
      batching: sockets.quietReads && new ReadBatching(sockets.quietReads, this.onEvent.bind(this)),
      buffers: new OpeningBuffers(OPENING_MEMORY / settings.lanes),
      echoes: new EchoGuard(),
      flows: new FlowTable(),
      ids: new ConnectionIds(settings.lane, settings.lanes),
      lingering: 0,
      draining: false,
      names: new NameCache((query) => send({ type: "resolve", query })),
      reporter: new Reporter(settings.backlog, (report) => send({ type: "report", report })),
    };
  }

  beginTurn(now: number): void {
    this.context.now = now;
  }

  onEvent(socket: number, events: number): void {
    const connection = this.context.connections.get(socket);
    this.context.reporter.noteTraffic(this.context.now);
    if (connection) handleEvent(this.context, connection, socket, events);
    else if (this.context.batching?.isAlarm(socket)) this.context.batching.tick(this.context);
    else if (!this.quic.onEvent(this.context, socket)) this.acceptor.onEvent(this.context, socket);
  }

  receive(call: Call): void {
    // Connections are waiting for an answer from DNS, so it does not queue behind a plan.
    if (call.method === "resolved") this.answer(call);
    else this.calls.push(call);
  }

  endTurn(): number {
    const { context, acceptor } = this;
    const { now, timers, reporter } = context;
    if (context.queue.length > 0) {
      const waiting = context.queue;
      context.queue = [];
      reporter.noteTraffic(now);
      for (const connection of waiting) handleTurn(context, connection);
    }
    for (let due = timers.takeDue(now); due; due = timers.takeDue(now)) handleTimer(context, due);
    if (acceptor.deadline <= now) acceptor.resume(context);
    while (this.calls.length > 0 && this.prepare(this.calls[0] as Call))
      this.answer(this.calls.shift() as Call);
    if (reporter.deadline <= now) reporter.flush(now);
    if (context.queue.length > 0 || this.calls.length > 0) return now;
    return Math.min(timers.next, acceptor.deadline, reporter.deadline);
  }

  apply(plan: Plan): void {
    const { context } = this;
    const live = this.prepared ?? enliven(plan, this.lane);
    const before = context.plan ?? live;
    const idleChanged = before.timeouts.idle !== plan.timeouts.idle;
    const limitsChanged = JSON.stringify(before.limits) !== JSON.stringify(plan.limits);
    const batchingChanged = before.batching !== plan.batching;
    this.prepared = undefined;
    this.acceptor.update(
      context,
      live.listeners.filter(({ protocol }) => protocol !== "quic"),
    );
    // A flow's datagrams must all reach the same worker, so one worker has the whole listener.
    this.quic.update(
      context,
      live.listeners
        .filter(({ protocol }) => protocol === "quic")
        .flatMap((listener) => listener.sockets.map((socket) => ({ ...listener, socket })))
        .filter(({ socket }) => socket % this.lanes === this.lane),
      live.batching,
    );
    context.plan = live;
    context.reporter.logs = new Map(plan.listeners.map(({ name, log }) => [name, log]));
    context.names.clear();
    this.adoption?.();
    this.adoption = undefined;
    if (!idleChanged && !limitsChanged && !batchingChanged) return;
    for (const connection of allConnections(context)) {
      if (connection.state !== "relaying") continue;
      context.batching?.reset(connection);
      setPace(context, connection);
      context.timers.set(connection, context.now);
      if (!connection.quic) enqueue(context, connection);
    }
  }

  drain(): void {
    const { context } = this;
    context.draining = true;
    this.acceptor.update(context, []);
    for (const connection of allConnections(context)) {
      if (connection.state === "held") finish(context, connection, "dropped");
      else if (connection.quic && connection.state === "relaying")
        context.timers.set(connection, context.now);
    }
  }

  stop(): void {
    this.quic.update(this.context, []);
    for (const connection of this.context.connections.all()) finish(this.context, connection, "shutdown");
    this.context.reporter.flush(this.context.now);
  }

  listConnections(query: ConnectionQuery): ConnectionList {
    return listConnections(allConnections(this.context), query, this.context.now);
  }

  listClients(): OpenClient[] {
    return listClients(allConnections(this.context), this.context.now);
  }

  closeClient(ranges: AddressRange[]): number {
    const found = allConnections(this.context).filter(
      ({ state, client }) => state !== "lingering" && findRange(ranges, client),
    );
    for (const connection of found) finish(this.context, connection, "killed");
    return found.length;
  }

  closeConnection(id: number): boolean {
    const connection = allConnections(this.context).find((candidate) => candidate.id === id);
    if (connection) finish(this.context, connection, "killed");
    return connection !== undefined;
  }

  resolved(query: NameQuery, resolution: Resolution): void {
    const { context } = this;
    for (const connection of context.names.settle(query, resolution, context.now)) {
      handleResolution(context, connection, resolution);
    }
  }

  keepTransparency(stage: "before" | "after"): void {
    this.context.sockets.keepTransparency?.(stage);
  }

  freeze(): { connections: SavedConnection[]; bridged: number } {
    const { context } = this;
    context.reporter.flush(context.now);
    // The next binary may not expect joined datagrams, or ECN marks. It could not reply to one that has either.
    for (const socket of this.quic.allSockets(context)) context.sockets.datagrams?.receivePlainly(socket);
    const all = allConnections(context);
    return {
      connections: all.flatMap((connection) => saveConnection(context, connection) ?? []),
      bridged: all.filter(isBridged).length,
    };
  }

  adopt(connections: Adoption[], counters: CounterMemory, lastId: number): void {
    this.context.ids.skipPast(lastId);
    this.adoption = () => {
      for (const saved of connections)
        adoptConnection(this.context, saved, (slot) => new Counters(counters, slot, this.lane));
    };
  }

  /** Does a slice of the work that must come before the call. True when the call can be answered. */
  private prepare(call: Call): boolean {
    if (call.method !== "apply") return true;
    this.prepared ??= enliven(call.args[0], this.lane);
    const sliceEnd = performance.now() + COMPILE_SLICE_MS;
    while (this.prepared.table.compileNext()) if (performance.now() > sliceEnd) return false;
    return true;
  }

  private answer({ id, method, args }: Call): void {
    this.send({ type: "answer", id, value: Reflect.apply(this[method], this, args) });
    if (method !== "freeze") return;
    Atomics.wait(args[0], 0, 0);
    for (const socket of this.quic.allSockets(this.context)) this.context.sockets.datagrams?.prepare(socket);
  }
}
