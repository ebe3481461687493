import type { Timers } from "../../util/timer-heap.ts";
import type { ReadBatching } from "../batching/read-batching.ts";
import type { Sockets } from "../platform/sockets.ts";
import type { Connection } from "../state/connection.ts";
import type { LivePlan } from "../state/live-config.ts";
import type { BacklogQueue } from "./backlog-queue.ts";
import type { ConnectionIds } from "./connection-ids.ts";
import type { EchoGuard } from "./echo-guard.ts";
import type { FlowTable } from "./flow-table.ts";
import type { OpeningBuffers } from "./handshake-buffers.ts";
import type { NameCache } from "./name-cache.ts";
import type { Reporter } from "./reporter.ts";
import type { SocketTable } from "./socket-table.ts";

/** What the connections of one worker share. */
export interface Context {
  /** Monotonic milliseconds, read once per turn of the loop. */
  now: number;
  plan: LivePlan;
  readonly sockets: Sockets;
  readonly connections: SocketTable;
  readonly timers: Timers<Connection>;
  /** Connections with bytes left to move, which no event will announce. */
  queue: Connection[];
  /** Absent where the platform has no quiet reads. */
  readonly batching: ReadBatching | undefined;
  readonly buffers: OpeningBuffers;
  readonly names: NameCache<Connection>;
  readonly backlogs: BacklogQueue;
  readonly reporter: Reporter;
  readonly echoes: EchoGuard;
  readonly flows: FlowTable;
  /** How many refused clients still have a socket. */
  lingering: number;
  draining: boolean;
  readonly ids: ConnectionIds;
}

export function enqueue(context: Context, connection: Connection): void {
  if (!connection.queued) context.queue.push(connection);
  connection.queued = true;
}

export function allConnections({ connections, flows }: Context): Connection[] {
  return [...connections.all(), ...flows.all];
}
