import type { LinkStatus } from "../model/link-status.ts";
import type { Resolution, ResolveOptions } from "../model/resolution.ts";
import type { WorkerCaller } from "../net/worker/worker-core.ts";
import type { Logger } from "../telemetry/logs/logger.ts";

export interface LinkDependencies {
  workers: WorkerCaller;
  logger: Logger;
  resolve(hostname: string, options: ResolveOptions): Promise<Resolution>;
}

/** Either end of the link between a site and a router. */
export interface Link {
  readonly status: LinkStatus;
  /** Tells the other end why, and stays unlinked until `resume`. Clients' connections go on. */
  suspend(why: string, upgrading: boolean): Promise<void>;
  resume(): void;
  /** The other end is no longer in the file. */
  remove(): void;
}

export interface WantedLink<L> {
  name: string;
  /** A link stays up across a reload for as long as this is the same. */
  identity: string;
  /** `saved` is the status that the last binary had for it. */
  create(saved: LinkStatus | undefined): L;
  update?(link: L): void;
}

/** The links of one kind, which follow the configuration. */
export class LinkSet<L extends Link> {
  private entries = new Map<string, { identity: string; link: L }>();
  private saved: LinkStatus[] = [];

  all(): L[] {
    return Array.from(this.entries.values(), ({ link }) => link);
  }

  find(name: string): L | undefined {
    return this.entries.get(name)?.link;
  }

  statuses(): LinkStatus[] {
    return this.all().map(({ status }) => status);
  }

  /** Sets the first statuses of the links that the next `replace` creates. */
  restore(statuses: LinkStatus[]): void {
    this.saved = statuses;
  }

  replace(wanted: readonly WantedLink<L>[]): void {
    for (const [name, { identity, link }] of this.entries) {
      if (wanted.some((other) => other.name === name && other.identity === identity)) continue;
      link.remove();
      this.entries.delete(name);
    }
    const entries = wanted.map(({ name, identity, create, update }) => {
      const kept = this.find(name);
      if (kept) update?.(kept);
      return [
        name,
        { identity, link: kept ?? create(this.saved.find((status) => status.name === name)) },
      ] as const;
    });
    this.entries = new Map(entries);
    this.saved = [];
  }
}
