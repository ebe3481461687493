import type { ProbeResult } from "../model/probe-result.ts";
import type { Timed } from "../util/timer-heap.ts";
import { type ProbeDependencies, runProbe } from "./probe.ts";
import type { ProbePlan } from "./probe-plan.ts";
import { ProbeQueue } from "./probe-queue.ts";
import { type HealthStatus, initialStatus, nextStatus } from "./status.ts";

interface MonitorDependencies extends ProbeDependencies {
  onChange(plan: ProbePlan, status: HealthStatus, key: string): void;
}

/** One backend's recurring probe. Times come from `performance.now()`. */
interface Check extends Timed {
  key: string;
  plan: ProbePlan;
  status: HealthStatus;
  /** Probes are due a whole number of intervals after this time. */
  phase: number;
  queue: ProbeQueue<Check>;
}

/** First probes are spread over at most this time, however long the interval is. */
const FIRST_ROUND_MS = 2000;
const SLOW_MS = 500;
// These pauses between starts limit each queue to 500 plain or 100 TLS probes a second.
const PLAIN_PAUSE_MS = 2;
const TLS_PAUSE_MS = 10;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Probes backends on a schedule. If there are too many to keep up with, their intervals stretch. */
export class HealthMonitor {
  // The queues are separate so that backends which hang, or might, cannot delay the probes of fast ones.
  private readonly queues = {
    fast: new ProbeQueue<Check>(),
    untried: new ProbeQueue<Check>(),
    slow: new ProbeQueue<Check>(),
  };
  private readonly checks = new Map<string, Check>();
  private restored = new Map<string, HealthStatus>();
  private timer?: NodeJS.Timeout;
  private timerDue = Number.POSITIVE_INFINITY;

  constructor(private readonly dependencies: MonitorDependencies) {}

  /** Replaces the set of probes. A key must always stand for the same plan, and keeps its status and schedule. */
  update(plans: Map<string, ProbePlan>): void {
    for (const check of this.checks.values()) {
      if (plans.has(check.key)) continue;
      check.queue.waiting.cancel(check);
      this.checks.delete(check.key);
    }

    const added = [...plans].filter(([key]) => !this.checks.has(key));
    const now = performance.now();
    const unknown = initialStatus(Date.now());
    const queue = this.queues.untried;
    for (const [index, [key, plan]] of added.entries()) {
      const offset = index / added.length;
      const status = this.restored.get(key) ?? unknown;
      const phase = now + offset * plan.interval;
      const check = { key, plan, status, phase, queue, deadline: 0, timerSlot: -1 };
      this.checks.set(key, check);
      if (!plan.passive) queue.waiting.set(check, now + offset * Math.min(plan.interval, FIRST_ROUND_MS));
    }
    this.restored.clear();
    this.setTimer();
  }

  /** Sets the initial statuses of the keys that the next `update` adds. */
  restore(statuses: Map<string, HealthStatus>): void {
    this.restored = statuses;
  }

  status(key: string): HealthStatus | undefined {
    return this.checks.get(key)?.status ?? this.restored.get(key);
  }

  /** Records the result of a client's dial, for a passive plan. */
  recordDial(key: string, result: ProbeResult): void {
    const check = this.checks.get(key);
    if (check) this.record(check, result);
  }

  /** Stops probing. Running probes are left to finish, and their results are ignored. */
  stop(): void {
    this.update(new Map());
  }

  private setTimer(): void {
    const due = Math.min(...Object.values(this.queues).map((queue) => queue.nextStart));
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
    for (const queue of Object.values(this.queues)) {
      for (let check = queue.take(now, pauseAfter); check; check = queue.take(now, pauseAfter))
        void this.run(check);
    }
    this.setTimer();
  }

  /** Runs one probe. The check is in no queue meanwhile, so its probes cannot overlap. */
  private async run(check: Check): Promise<void> {
    const { plan, phase } = check;
    const started = performance.now();
    const result = await runProbe(plan, this.dependencies);
    check.queue.release();
    if (this.checks.get(check.key) === check) {
      const wasSlow = performance.now() - started > Math.min(SLOW_MS, plan.timeout / 2);
      const round = Math.floor((started - phase) / plan.interval) + 1;
      check.queue = wasSlow ? this.queues.slow : this.queues.fast;
      check.queue.waiting.set(check, phase + round * plan.interval);
      this.record(check, result);
    }
    this.setTimer();
  }

  private record(check: Check, result: ProbeResult): void {
    const { key, plan, status: before } = check;
    check.status = nextStatus(before, result, plan, Date.now());
    if (check.status.state !== before.state) this.dependencies.onChange(plan, check.status, key);
  }
}

function pauseAfter({ plan }: Check): number {
  return plan.request?.scheme === "https" ? TLS_PAUSE_MS : PLAIN_PAUSE_MS;
}
