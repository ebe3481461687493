import { BYTES_DOWN, BYTES_UP } from "../../telemetry/traffic/counters.ts";
import { TimerHeap } from "../../util/timer-heap.ts";
import { ReadBatching } from "../batching/read-batching.ts";
import { SiteTable } from "../orders/site-table.ts";
import { StreamTable } from "../orders/stream-table.ts";
import type { WorkerSettings } from "../platform/platform.ts";
import type { Datagrams, Sockets } from "../platform/sockets.ts";
import type { Connection, RelayState } from "../state/connection.ts";
import type { Direction } from "../state/direction.ts";
import type { LiveConfig } from "../state/live-config.ts";
import { TaskTable } from "../state/socket-task.ts";
import { BacklogQueue } from "./backlog-queue.ts";
import { EchoGuard } from "./echo-guard.ts";
import { FlowTable } from "./flow-table.ts";
import { HandshakeBuffers } from "./handshake-buffers.ts";
import { NameCache } from "./name-cache.ts";
import { Reporter } from "./reporter.ts";
import type { WorkerMessage } from "./worker-message.ts";

/** What the connections of one worker share. */
export class Context {
  /** Monotonic milliseconds, read once per turn of the loop. */
  now = 0;
  /** Undefined until the first configuration arrives. No connection exists before that. */
  appliedConfig?: LiveConfig;
  /** The relays that have bytes left to move, which no event will announce. */
  runQueue: RelayState[] = [];
  lingeringCount = 0;
  draining = false;
  readonly connections = new SocketTable();
  readonly flows = new FlowTable();
  readonly timers = new TimerHeap<Connection>();
  readonly backlogs = new BacklogQueue(this.timers);
  readonly echoes = new EchoGuard();
  readonly sites: SiteTable = new SiteTable(this);
  readonly streams: StreamTable = new StreamTable(this);
  readonly tasks: TaskTable;
  readonly send: (message: WorkerMessage) => void;
  readonly sockets: Sockets;
  readonly settings: WorkerSettings;
  readonly batching?: ReadBatching;
  readonly buffers: HandshakeBuffers;
  readonly names: NameCache;
  readonly reporter: Reporter;
  private lastId: number;

  constructor(sockets: Sockets, settings: WorkerSettings, send: (message: WorkerMessage) => void) {
    this.sockets = sockets;
    this.settings = settings;
    this.send = send;
    this.tasks = new TaskTable(sockets);
    this.batching = sockets.wakeups && new ReadBatching(sockets.wakeups, this);
    this.buffers = new HandshakeBuffers(settings.workerCount);
    this.names = new NameCache((query) => send({ type: "resolve", query }));
    this.reporter = new Reporter(this, settings.unreadReports, (report) => send({ type: "report", report }));
    this.lastId = settings.workerIndex + 1 - settings.workerCount;
  }

  get config(): LiveConfig {
    if (!this.appliedConfig) throw new Error("the worker has no configuration yet");
    return this.appliedConfig;
  }

  /** Only QUIC listeners use this, and they are left out on a platform without datagrams. */
  get datagrams(): Datagrams {
    if (!this.sockets.datagrams) throw new Error("this engine cannot carry QUIC");
    return this.sockets.datagrams;
  }

  /** Numbers connections in steps of the worker count, so that no two workers give out the same number. */
  nextId(): number {
    this.lastId += this.settings.workerCount;
    return this.lastId;
  }

  skipIdsPast(id: number): void {
    const step = this.settings.workerCount;
    if (id > this.lastId) this.lastId += Math.ceil((id - this.lastId) / step) * step;
  }

  allConnections(): Connection[] {
    return [...this.connections.all(), ...this.flows.all];
  }

  activeConnections(): Connection[] {
    return this.allConnections().filter(({ phase, isProbe }) => phase.state !== "lingering" && !isProbe);
  }

  enqueue(relay: RelayState): void {
    if (!relay.queued) this.runQueue.push(relay);
    relay.queued = true;
  }

  count({ listener, route, isProbe }: Connection, field: number, amount: number): void {
    if (isProbe) return;
    this.config.totals.add(field, amount);
    listener.counters.add(field, amount);
    route?.counters.add(field, amount);
  }

  countBytes(connection: Connection, direction: Direction, count: number): void {
    const { phase } = connection;
    const field = direction === connection.up ? BYTES_UP : BYTES_DOWN;
    direction.bytes += count;
    connection.activeAt = this.now;
    this.count(connection, field, count);
    // The backend can change until the dial completes, which then adds the earlier bytes.
    if (phase.state === "relaying") phase.backend?.counters.add(field, count);
  }
}

/** Finds a connection by any of its sockets. */
class SocketTable {
  private readonly bySocket: (Connection | undefined)[] = [];

  get(socket: number): Connection | undefined {
    return this.bySocket[socket];
  }

  set(socket: number, connection: Connection | undefined): void {
    // Holes would turn the array into a hash table.
    while (this.bySocket.length < socket) this.bySocket.push(undefined);
    this.bySocket[socket] = connection;
  }

  /** Lists each connection once. */
  all(): Connection[] {
    return this.bySocket.filter(
      (connection, socket): connection is Connection => connection?.up.from === socket,
    );
  }
}
