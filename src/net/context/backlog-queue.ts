import type { Timers } from "../../util/timer-heap.ts";
import type { Connection } from "../state/connection.ts";

/** No event says that a backlog has room again. */
const RETRY_MS = 2;

/**
 * Connections that wait for room in the backlog of a unix socket. TCP would wait by itself, by resending its
 * SYN. Only the first in each line tries again, so that a thousand cost no more than one.
 */
export class BacklogQueue {
  private readonly timers: Timers<Connection>;
  private readonly lines = new Map<string, Set<Connection>>();
  private readonly places = new Map<Connection, { path: string; deadline: number }>();

  constructor(timers: Timers<Connection>) {
    this.timers = timers;
  }

  /** Whether others are waiting for this socket before the connection. */
  isBehind(connection: Connection, path: string): boolean {
    const [first = connection] = this.lines.get(path) ?? [];
    return first !== connection;
  }

  /** When the connection's time to wait is up. Undefined if it is not waiting. */
  deadlineOf(connection: Connection): number | undefined {
    return this.places.get(connection)?.deadline;
  }

  /** Joins the line, or stays in it, and sets the connection's timer. */
  wait(connection: Connection, path: string, now: number, timeout: number): void {
    const place = this.places.get(connection) ?? { path, deadline: now + timeout };
    this.places.set(connection, place);
    this.lines.set(path, (this.lines.get(path) ?? new Set()).add(connection));
    this.timers.set(connection, this.isBehind(connection, path) ? place.deadline : now + RETRY_MS);
  }

  /** The next in line then tries at once. */
  leave(connection: Connection, now: number): void {
    const place = this.places.size === 0 ? undefined : this.places.get(connection);
    const line = place && this.lines.get(place.path);
    if (!place || !line) return;
    const wasFirst = !this.isBehind(connection, place.path);
    this.places.delete(connection);
    line.delete(connection);
    const [next] = line;
    if (!next) this.lines.delete(place.path);
    else if (wasFirst) this.timers.set(next, now);
  }
}
