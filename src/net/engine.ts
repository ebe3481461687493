import type { Resolution } from "../dns/resolver.ts";
import { Acceptor } from "./acceptor.ts";
import { finish } from "./close.ts";
import { type ConnectionList, type ConnectionQuery, listConnections } from "./connection-list.ts";
import type { Context } from "./context.ts";
import { handleEvent, handleResolution, handleTimer, handleTurn } from "./life-cycle.ts";
import { enliven, type LivePlan } from "./live-plan.ts";
import type { Call, Calls, NameQuery, Plan, WorkerMessage, WorkerSettings } from "./messages.ts";
import { NameCache } from "./name-cache.ts";
import { OPENING_MEMORY, OpeningBuffers } from "./opening-buffers.ts";
import { Reporter } from "./reporter.ts";
import { SocketTable } from "./socket-table.ts";
import type { Sockets } from "./sockets.ts";
import { Timers } from "./timers.ts";

/** How long traffic may wait while a new plan's patterns are compiled. */
const COMPILE_SLICE_MS = 5;

/**
 * One worker's connections. The platform's loop calls `beginTurn`, then `onEvent` for each ready socket
 * and `receive` for each call, then `endTurn`, which says when the next turn is due at the latest.
 */
export class Engine implements Calls {
  private readonly context: Context;
  private readonly acceptor: Acceptor;
  private readonly lane: number;
  private readonly send: (message: WorkerMessage) => void;
  private readonly calls: Call[] = [];
  /** The plan of the first waiting call, while its patterns are compiled. */
  private prepared: LivePlan | undefined;

  constructor(sockets: Sockets, settings: WorkerSettings, send: (message: WorkerMessage) => void) {
    this.lane = settings.lane;
    this.send = send;
    this.acceptor = new Acceptor(settings);
    this.context = {
      now: 0,
      // There are no listeners, and so no connections, before the first `apply`.
      plan: undefined as unknown as LivePlan,
      sockets,
      connections: new SocketTable(),
      timers: new Timers(),
      queue: [],
      buffers: new OpeningBuffers(OPENING_MEMORY / settings.lanes),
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
    else this.acceptor.onEvent(this.context, socket);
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
    const idleChanged = context.plan?.timeouts.idle !== plan.timeouts.idle;
    this.prepared = undefined;
    this.acceptor.update(context, live.listeners);
    context.plan = live;
    context.reporter.logs = new Map(plan.listeners.map(({ name, log }) => [name, log]));
    context.names.clear();
    if (!idleChanged) return;
    for (const connection of context.connections.all()) {
      if (connection.state === "relaying") context.timers.set(connection, context.now);
    }
  }

  drain(): void {
    this.acceptor.update(this.context, []);
    for (const connection of this.context.connections.all()) {
      if (connection.state === "held") finish(this.context, connection, "dropped");
    }
  }

  stop(): void {
    for (const connection of this.context.connections.all()) finish(this.context, connection, "shutdown");
    this.context.reporter.flush(this.context.now);
  }

  listConnections(query: ConnectionQuery): ConnectionList {
    return listConnections(this.context.connections.all(), query, this.context.now);
  }

  closeConnection(id: number): boolean {
    const connection = this.context.connections.all().find((candidate) => candidate.id === id);
    if (connection) finish(this.context, connection, "killed");
    return connection !== undefined;
  }

  resolved(query: NameQuery, resolution: Resolution): void {
    const { context } = this;
    for (const connection of context.names.settle(query, resolution, context.now)) {
      handleResolution(context, connection, resolution);
    }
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
  }
}
