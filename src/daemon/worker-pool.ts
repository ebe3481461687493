import type { Resolution } from "../model/resolution.ts";
import type { Platform, WorkerHooks } from "../net/platform/platform.ts";
import {
  type Call,
  type Calls,
  type NameQuery,
  type Report,
  type WorkerMessage,
  weigh,
} from "../net/worker/messages.ts";
import { sharedInts } from "../routing/shared-texts.ts";

export interface WorkerEvents extends Pick<WorkerHooks, "onDeath"> {
  resolve(query: NameQuery): Promise<Resolution>;
  onReport(report: Report): void;
}

type Answer<M extends keyof Calls> = ReturnType<Calls[M]>;

/** The workers, and calls to them. */
export class WorkerPool {
  private readonly workers: ((call: Call) => void)[];
  private readonly answers = new Map<number, (value: never) => void>();
  private readonly backlog = sharedInts(1);
  private readonly events: WorkerEvents;
  private nextId = 0;

  constructor(platform: Platform, lanes: number, events: WorkerEvents) {
    this.events = events;
    this.workers = Array.from({ length: lanes }, (_, lane) =>
      platform.startWorker(
        { lane, lanes, backlog: this.backlog },
        { onMessage: (message) => this.onMessage(lane, message), onDeath: events.onDeath },
      ),
    );
  }

  get size(): number {
    return this.workers.length;
  }

  /** Calls every worker, and gathers the answers. */
  call<M extends keyof Calls>(method: M, ...args: Parameters<Calls[M]>): Promise<Answer<M>[]> {
    return Promise.all(this.workers.map((_, lane) => this.callOne(lane, method, ...args)));
  }

  callOne<M extends keyof Calls>(lane: number, method: M, ...args: Parameters<Calls[M]>): Promise<Answer<M>> {
    return new Promise((resolve) => {
      const id = this.nextId++;
      this.answers.set(id, resolve);
      this.workers[lane]?.({ id, method, args } as Call);
    });
  }

  private async onMessage(lane: number, message: WorkerMessage): Promise<void> {
    if (message.type === "answer") {
      this.answers.get(message.id)?.(message.value as never);
      this.answers.delete(message.id);
    } else if (message.type === "report") {
      Atomics.sub(this.backlog, 0, weigh(message.report));
      this.events.onReport(message.report);
    } else await this.callOne(lane, "resolved", message.query, await this.events.resolve(message.query));
  }
}
