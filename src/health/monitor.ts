import type { ProbeResult } from "../model/probe-result.ts";
import { type ProbeDependencies, probe } from "./probe.ts";
import type { ProbePlan } from "./probe-plan.ts";
import { ProbeQueue } from "./probe-queue.ts";
import { type HealthStatus, initialStatus, nextStatus } from "./status.ts";

export type { HealthStatus };

export interface MonitorDependencies extends ProbeDependencies {
  onChange(plan: ProbePlan, status: HealthStatus, key: string): void;
}

/** Times are on the clock of `performance.now()`. */
interface Watch {
  key: string;
  plan: ProbePlan;
  status: HealthStatus;
  /** Probes fall due a whole number of intervals from this time. */
  phase: number;
  due: number;
}

/** However long the interval, first probes are spread over no more than this. */
const FIRST_ROUND_MS = 2000;
/** A probe that takes longer, or half its timeout, moves its backend to the slow lane. */
const SLOW_MS = 500;
// The pause after each start, which caps a lane at 500 plain or 100 TLS probes a second.
const PLAIN_PAUSE_MS = 2;
const TLS_PAUSE_MS = 10;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Probes backends on schedule. When there are too many, their intervals stretch. */
export class HealthMonitor {
  private readonly dependencies: MonitorDependencies;
  // Apart, so that backends which hang, or may, cannot take the places of those which answer.
  private readonly lanes = {
    prompt: new ProbeQueue<Watch>(),
    untried: new ProbeQueue<Watch>(),
    slow: new ProbeQueue<Watch>(),
  };
  private readonly watches = new Map<string, Watch>();
  private seeds = new Map<string, HealthStatus>();
  private timer?: ReturnType<typeof setTimeout>;
  private timerDue = Number.POSITIVE_INFINITY;

  constructor(dependencies: MonitorDependencies) {
    this.dependencies = dependencies;
  }

  /** Equal keys must mean equal plans. A key that stays keeps its status and its schedule. */
  update(plans: Map<string, ProbePlan>): void {
    for (const key of this.watches.keys()) if (!plans.has(key)) this.watches.delete(key);
    for (const lane of Object.values(this.lanes)) lane.waiting.retain((watch) => this.isCurrent(watch));

    const added = [...plans].filter(([key]) => !this.watches.has(key));
    const now = performance.now();
    const status = initialStatus(Date.now());
    for (const [index, [key, plan]] of added.entries()) {
      const share = index / added.length;
      const due = now + share * Math.min(plan.interval, FIRST_ROUND_MS);
      const watch = {
        key,
        plan,
        status: this.seeds.get(key) ?? status,
        phase: now + share * plan.interval,
        due,
      };
      this.watches.set(key, watch);
      if (!plan.passive) this.lanes.untried.waiting.push(watch);
    }
    this.seeds.clear();
    this.setTimer();
  }

  /** What is already known of the keys that the next `update` adds. */
  seed(statuses: Map<string, HealthStatus>): void {
    this.seeds = statuses;
  }

  status(key: string): HealthStatus | undefined {
    return this.watches.get(key)?.status ?? this.seeds.get(key);
  }

  /** Takes the outcome of a client's dial, for a passive plan. */
  observe(key: string, result: ProbeResult): void {
    const watch = this.watches.get(key);
    if (watch) this.record(watch, result);
  }

  /** Probes under way end by their timeout, and their results are ignored. */
  stop(): void {
    this.update(new Map());
  }

  private isCurrent(watch: Watch): boolean {
    return this.watches.get(watch.key) === watch;
  }

  private setTimer(): void {
    const due = Math.min(...Object.values(this.lanes).map((lane) => lane.nextStart));
    if (due === this.timerDue) return;
    clearTimeout(this.timer);
    this.timerDue = due;
    if (due === Number.POSITIVE_INFINITY) return;
    const delay = Math.min(Math.max(1, Math.ceil(due - performance.now())), MAX_TIMER_MS);
    this.timer = setTimeout(() => this.startDue(), delay);
  }

  private startDue(): void {
    this.timerDue = Number.POSITIVE_INFINITY;
    const now = performance.now();
    for (const lane of Object.values(this.lanes)) {
      for (let watch = lane.take(now, pauseAfter); watch; watch = lane.take(now, pauseAfter)) {
        void this.run(watch, lane);
      }
    }
    this.setTimer();
  }

  /** A watch is in no queue while it runs, so its probes cannot overlap. */
  private async run(watch: Watch, lane: ProbeQueue<Watch>): Promise<void> {
    const { plan, phase } = watch;
    const started = performance.now();
    const result = await probe(plan, this.dependencies);
    lane.release();
    if (this.isCurrent(watch)) {
      const wasSlow = performance.now() - started > Math.min(SLOW_MS, plan.timeout / 2);
      watch.due = phase + (Math.floor((started - phase) / plan.interval) + 1) * plan.interval;
      this.lanes[wasSlow ? "slow" : "prompt"].waiting.push(watch);
      this.record(watch, result);
    }
    this.setTimer();
  }

  private record(watch: Watch, result: ProbeResult): void {
    const { key, plan, status: before } = watch;
    watch.status = nextStatus(before, result, plan, Date.now());
    if (watch.status.state !== before.state) this.dependencies.onChange(plan, watch.status, key);
  }
}

function pauseAfter({ plan }: Watch): number {
  return plan.request?.scheme === "https" ? TLS_PAUSE_MS : PLAIN_PAUSE_MS;
}
