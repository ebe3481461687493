import type { SocketAddress } from "../../address/socket-address.ts";
import type { TimerHeap } from "../../util/timer-heap.ts";
import type { Connection } from "../state/connection.ts";

/** No event says that a backlog has room again. */
const RETRY_MS = 2;

interface Waiter {
  address: Extract<SocketAddress, { kind: "unix" }>;
  deadline: number;
}

/**
 * Queues the connections that wait for room in a unix socket's backlog, as TCP would by resending its SYN.
 * Only the first in each queue retries, so a thousand cost no more than one.
 */
export class BacklogQueue {
  private readonly queues = new Map<string, Set<Connection>>();
  private readonly waiters = new Map<Connection, Waiter>();

  constructor(private readonly timers: TimerHeap<Connection>) {}

  isBehind(connection: Connection, path: string): boolean {
    const [first = connection] = this.queues.get(path) ?? [];
    return first !== connection;
  }

  find(connection: Connection): Waiter | undefined {
    return this.waiters.size === 0 ? undefined : this.waiters.get(connection);
  }

  /** Joins the queue, or stays in it, and sets the connection's timer. */
  wait(connection: Connection, address: Waiter["address"], now: number, timeout: number): void {
    const { path } = address;
    const waiter = this.find(connection) ?? { address, deadline: now + timeout };
    this.waiters.set(connection, waiter);
    this.queues.set(path, (this.queues.get(path) ?? new Set()).add(connection));
    this.timers.set(connection, this.isBehind(connection, path) ? waiter.deadline : now + RETRY_MS);
  }

  leave(connection: Connection, now: number): void {
    const path = this.find(connection)?.address.path;
    if (path === undefined) return;
    const wasFirst = !this.isBehind(connection, path);
    const queue = this.queues.get(path);
    this.waiters.delete(connection);
    queue?.delete(connection);
    const [next] = queue ?? [];
    if (!next) this.queues.delete(path);
    else if (wasFirst) this.timers.set(next, now);
  }
}
