import { clientGroup } from "../../routing/client-group.ts";
import { sortBy } from "../../util/sort.ts";

/** What one address did since a worker's last report. */
export interface ClientCounts {
  connections: number;
  /** Connections refused through the client's own fault, such as a name that has no route. */
  refused: number;
  /** Connections refused by a rule. */
  blocked: number;
  /** The bytes that its closed connections moved in their last second. */
  bytes: number;
  name: string | null;
}

export interface RankedClient {
  /** The group that its addresses belong to. */
  key: string;
  /** An IP, `unix`, or a public IPv6 /64 once a second address of it has connected. */
  address: string;
  connections: number;
  /** As in ClientCounts, this leaves out `blocked`. */
  refused: number;
  blocked: number;
  last_name: string | null;
  last_seen: number;
  /** The two rates are exponential moving averages, as of `last_seen`. `rate` counts bytes in both directions. */
  connection_rate: number;
  rate: number;
}

export const MAX_CLIENTS = 2000;
/** The time constant of the moving averages, which keeps the ranking steady. */
const AVERAGE_SECONDS = 3;

/** Tracks the busiest clients, in memory that stays bounded however many addresses connect. */
export class ClientRanking {
  private readonly clients = new Map<string, RankedClient>();

  add(batch: [address: string, counts: ClientCounts][], now: number): void {
    for (const [address, counts] of batch) {
      const client = this.find(address, now);
      client.connections += counts.connections;
      client.refused += counts.refused;
      client.blocked += counts.blocked;
      client.connection_rate += counts.connections / AVERAGE_SECONDS;
      client.rate += counts.bytes / AVERAGE_SECONDS;
      client.last_name = counts.name ?? client.last_name;
      this.clients.set(client.key, { ...client, last_seen: now });
    }
    if (this.clients.size > MAX_CLIENTS) this.prune(now);
  }

  /** Returns a copy, with its averages as of `now`. An unknown client has zero counts. */
  find(address: string, now: number): RankedClient {
    const key = clientGroup(address);
    const known = this.clients.get(key);
    if (known) return { ...decay(known, now), address: known.address === address ? address : key };
    const counts = { connections: 0, refused: 0, blocked: 0, connection_rate: 0, rate: 0 };
    return { key, address, ...counts, last_name: null, last_seen: now };
  }

  list(now: number): RankedClient[] {
    return Array.from(this.clients.values(), (client) => decay(client, now));
  }

  save(): RankedClient[] {
    return [...this.clients.values()];
  }

  restore(clients: RankedClient[]): void {
    for (const client of clients) this.clients.set(client.key, client);
  }

  /** Keeps the leaders of each ranking, so that a flood of new addresses cannot evict a client that matters. */
  private prune(now: number): void {
    const rankings: ((client: RankedClient) => number)[] = [
      (client) => client.connections,
      (client) => client.connection_rate,
      (client) => client.rate,
      (client) => client.refused + client.blocked,
      (client) => client.last_seen,
    ];
    const clients = this.list(now);
    // Leave room for new clients, or every batch would trigger another pruning.
    const leaders = MAX_CLIENTS / (rankings.length + 3);
    const kept = new Set(rankings.flatMap((rank) => sortBy(clients, rank, true).slice(0, leaders)));
    for (const client of clients) if (!kept.has(client)) this.clients.delete(client.key);
  }
}

function decay(client: RankedClient, now: number): RankedClient {
  const weight = Math.exp(Math.min(0, client.last_seen - now) / 1000 / AVERAGE_SECONDS);
  return { ...client, connection_rate: client.connection_rate * weight, rate: client.rate * weight };
}
