import type { Balance } from "../model/config.ts";
import { sortBy } from "../util/sort.ts";
import { hashText } from "./hash.ts";

export interface BalancedBackend {
  readonly label: string;
  isDown(): boolean;
  isDrained(): boolean;
  activeConnections(): number;
}

/**
 * Returns the backends in the order to try them: healthy ones first, then those that are down. Drained ones are left
 * out. `turn` is the number of connections that the route has had, and drives the rotation.
 */
export function orderBackends<B extends BalancedBackend>(
  balance: Balance,
  backends: readonly B[],
  turn: number,
  clientIp: string,
): readonly B[] {
  if (backends.length === 1 && !backends[0]?.isDrained()) return backends;
  const healthy: B[] = [];
  const down: B[] = [];
  for (const backend of backends) if (!backend.isDrained()) (backend.isDown() ? down : healthy).push(backend);
  return [...orderByMode(balance, healthy, turn, clientIp), ...orderByMode(balance, down, turn, clientIp)];
}

function orderByMode<B extends BalancedBackend>(
  balance: Balance,
  backends: B[],
  turn: number,
  clientIp: string,
): B[] {
  switch (balance) {
    case "failover":
      return backends;
    case "round_robin":
      return rotate(backends, turn);
    case "least_connections":
      return sortBy(rotate(backends, turn), (backend) => backend.activeConnections());
    case "client_hash": {
      // Rendezvous hashing: when a backend comes or goes, only its own clients move.
      const seed = hashText(clientIp);
      return sortBy(backends, (backend) => hashText(backend.label, 0, seed));
    }
  }
}

function rotate<T>(items: T[], turn: number): T[] {
  const first = turn % Math.max(items.length, 1);
  return [...items.slice(first), ...items.slice(0, first)];
}
