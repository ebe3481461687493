import type { Resolution } from "../../model/resolution.ts";
import {
  estimateReportBytes,
  type WorkerMessage,
  type WorkerReport,
} from "../../net/context/worker-message.ts";
import type { Platform, WorkerHooks } from "../../net/platform/platform.ts";
import type { NameQuery } from "../../net/state/dial-attempt.ts";
import type { SiteMessage } from "../../net/state/task-context.ts";
import type { WorkerApi, WorkerCaller } from "../../net/worker/worker-core.ts";
import { sharedInt32Array } from "../../routing/string-table.ts";

interface WorkerEvents extends Pick<WorkerHooks, "onDeath"> {
  resolve(query: NameQuery): Promise<Resolution>;
  onReport(report: WorkerReport): void;
  onSiteMessage(worker: number, message: SiteMessage): void;
}

type Method = keyof WorkerApi;
type Answer<M extends Method> = ReturnType<WorkerApi[M]>;

export class WorkerPool implements WorkerCaller {
  private readonly senders: ((call: unknown) => void)[];
  private readonly pendingCalls = new Map<number, { resolve(answer: unknown): void }>();
  private readonly unreadReports = sharedInt32Array(1);
  private readonly events: WorkerEvents;
  private nextId = 0;

  constructor(platform: Platform, workerCount: number, events: WorkerEvents) {
    this.events = events;
    this.senders = Array.from({ length: workerCount }, (_, workerIndex) => {
      const settings = { workerIndex, workerCount, unreadReports: this.unreadReports };
      const onMessage = (message: WorkerMessage): void => void this.onMessage(workerIndex, message);
      return platform.startWorker(settings, { onMessage, onDeath: events.onDeath });
    });
  }

  get size(): number {
    return this.senders.length;
  }

  call<M extends Method>(method: M, ...args: Parameters<WorkerApi[M]>): Promise<Answer<M>[]> {
    return Promise.all(this.senders.map((_, index) => this.callOne(index, method, ...args)));
  }

  callOne<M extends Method>(index: number, method: M, ...args: Parameters<WorkerApi[M]>): Promise<Answer<M>> {
    return new Promise((resolve) => {
      const id = this.nextId++;
      this.pendingCalls.set(id, { resolve });
      this.senders[index]?.({ id, method, args });
    });
  }

  private async onMessage(index: number, message: WorkerMessage): Promise<void> {
    if (message.type === "answer") {
      this.pendingCalls.get(message.id)?.resolve(message.value);
      this.pendingCalls.delete(message.id);
    } else if (message.type === "report") {
      Atomics.sub(this.unreadReports, 0, estimateReportBytes(message.report));
      this.events.onReport(message.report);
    } else if (message.type === "resolve")
      await this.callOne(index, "resolved", message.query, await this.events.resolve(message.query));
    else this.events.onSiteMessage(index, message);
  }
}
