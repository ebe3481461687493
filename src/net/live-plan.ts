// A plan as one worker runs it: with that worker's counters attached.
import type { Timeouts } from "../config/model.ts";
import type { Candidate } from "../routing/balance.ts";
import { type Destination, formatBackend } from "../routing/destination.ts";
import { RouteTable } from "../routing/route-table.ts";
import { readText } from "../routing/shared-texts.ts";
import { ACTIVE, Counters, DOWN, DRAINED } from "../telemetry/counters.ts";
import type { Plan, PlannedListener, PlannedRoute } from "./messages.ts";

export interface LiveListener extends PlannedListener {
  counters: Counters;
}

export interface LiveRoute extends Omit<PlannedRoute, "backends"> {
  counters: Counters;
  backends: LiveBackend[][];
  usesCaptures: boolean;
}

export class LiveBackend implements Candidate {
  readonly destination: Destination;
  readonly label: string;
  readonly counters: Counters;
  private readonly health: Counters | undefined;

  constructor(destination: Destination, counters: Counters, health: Counters | undefined) {
    this.destination = destination;
    this.label = formatBackend(destination);
    this.counters = counters;
    this.health = health;
  }

  isDown(): boolean {
    return this.health?.flag(DOWN) ?? false;
  }

  isDrained(): boolean {
    return this.counters.flag(DRAINED);
  }

  activeConnections(): number {
    return this.counters.total(ACTIVE);
  }
}

export interface LivePlan {
  listeners: LiveListener[];
  table: RouteTable<LiveRoute>;
  totals: Counters;
  timeouts: Timeouts;
}

export function enliven(plan: Plan, lane: number): LivePlan {
  const countersAt = (slot: number): Counters => new Counters(plan.counters, slot, lane);
  const read = new Map<number, LiveRoute>();

  function routeAt(position: number): LiveRoute {
    const known = read.get(position);
    if (known) return known;
    const planned: PlannedRoute = JSON.parse(readText(plan.routes, position));
    const backends = planned.backends.map((list) =>
      list.map(({ destination, slot, healthSlot }) => {
        const health = healthSlot === undefined ? undefined : countersAt(healthSlot);
        return new LiveBackend(destination, countersAt(slot), health);
      }),
    );
    const usesCaptures = backends.flat().some(({ label }) => label.includes("$"));
    const route = { ...planned, counters: countersAt(planned.slot), backends, usesCaptures };
    read.set(position, route);
    return route;
  }

  return {
    listeners: plan.listeners.map((listener) => ({ ...listener, counters: countersAt(listener.slot) })),
    table: new RouteTable(plan.index, routeAt),
    totals: countersAt(plan.totalSlot),
    timeouts: plan.timeouts,
  };
}
