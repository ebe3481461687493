// A plan as one worker runs it: with that worker's counters attached.
import { readServerName } from "../../address/name.ts";
import { Pattern } from "../../address/pattern.ts";
import type { Limits, Timeouts } from "../../model/config.ts";
import type { Candidate } from "../../routing/balance.ts";
import { ClientTable } from "../../routing/client-table.ts";
import { type Destination, formatBackend } from "../../routing/destination.ts";
import { Pace } from "../../routing/rate-limiter.ts";
import { RouteTable } from "../../routing/route-table.ts";
import { readText } from "../../routing/shared-texts.ts";
import { ACTIVE, Counters, DOWN, DRAINED } from "../../telemetry/counters.ts";
import type { BridgeAddress, Plan, PlannedListener, PlannedRoute } from "../worker/messages.ts";

export interface LiveListener extends PlannedListener {
  counters: Counters;
  /** Its access log shows the address that the client connected to. */
  logsLocal: boolean;
}

export interface LiveRoute extends Omit<PlannedRoute, "backends"> {
  counters: Counters;
  backends: LiveBackend[][];
  usesCaptures: boolean;
  /** Where it leads cannot be told from an address, so it might be back here. */
  mayEcho: boolean;
}

interface BackendDetails {
  health?: Counters;
  passiveKey?: string;
  label?: string;
}

export class LiveBackend implements Candidate {
  readonly destination: Destination;
  readonly label: string;
  readonly counters: Counters;
  private readonly health: Counters | undefined;
  /** The key to report dials under, if they stand in for probes. */
  readonly passiveKey: string | undefined;

  constructor(
    destination: Destination,
    counters: Counters,
    { health, passiveKey, label = formatBackend(destination) }: BackendDetails,
  ) {
    this.destination = destination;
    this.label = label;
    this.counters = counters;
    this.health = health;
    this.passiveKey = passiveKey;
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
  namesAsSent: boolean;
  limits: Limits;
  batching: boolean;
  clients: ClientTable | undefined;
  /** The overall bandwidth. */
  pace: Pace | undefined;
  namePaces: { pattern: Pattern; bandwidth: number }[];
  bridge: BridgeAddress | undefined;
}

/** A name as the plan's routes see it. Undefined if what was sent is not a host name. */
export function routedName({ namesAsSent }: LivePlan, sent: string): string | undefined {
  return readServerName(sent, namesAsSent);
}

export function enliven(plan: Plan, lane: number): LivePlan {
  const countersAt = (slot: number): Counters => new Counters(plan.counters, slot, lane);
  const { limits } = plan;
  const read = new Map<number, LiveRoute>();

  function routeAt(position: number): LiveRoute {
    const known = read.get(position);
    if (known) return known;
    const planned: PlannedRoute = JSON.parse(readText(plan.routes, position));
    const backends = planned.backends.map((list) =>
      list.map(({ destination, slot, healthSlot, passiveKey }) => {
        const health = healthSlot === undefined ? undefined : countersAt(healthSlot);
        return new LiveBackend(destination, countersAt(slot), { health, passiveKey });
      }),
    );
    const usesCaptures = backends.flat().some(({ label }) => label.includes("$"));
    const mayEcho =
      planned.via !== undefined || backends.flat().some(({ destination }) => destination.kind === "template");
    const route = { ...planned, counters: countersAt(planned.slot), backends, usesCaptures, mayEcho };
    read.set(position, route);
    return route;
  }

  return {
    listeners: plan.listeners.map((listener) => ({
      ...listener,
      counters: countersAt(listener.slot),
      logsLocal: /\{local[|}]/.test(listener.log?.template ?? ""),
    })),
    table: new RouteTable(plan.index, routeAt),
    totals: countersAt(plan.totalSlot),
    timeouts: plan.timeouts,
    batching: plan.batching,
    namesAsSent: plan.index.heedCase,
    limits,
    clients: plan.clientMemory && new ClientTable(plan.clientMemory),
    pace: limits.bandwidth === undefined ? undefined : new Pace(limits.bandwidth, plan.paceMemory),
    namePaces: limits.names.flatMap(({ globs, bandwidth }) =>
      globs.map((glob) => ({ pattern: new Pattern("glob", glob, plan.index.heedCase), bandwidth })),
    ),
    bridge: plan.bridge,
  };
}
