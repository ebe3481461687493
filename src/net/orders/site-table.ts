import type { SocketAddress } from "../../address/socket-address.ts";
import { siteIdOf } from "../../protocol/site/ticket.ts";
import type { WorkerSite } from "../state/site-state.ts";
import type { TaskContext } from "../state/task-context.ts";
import { LiveSite } from "./live-site.ts";

/** A router's sites, as one worker knows them. */
export class SiteTable {
  private readonly byName = new Map<string, LiveSite>();
  private readonly byId = new Map<string, LiveSite>();
  private ips = new Set<string | undefined>();

  constructor(private readonly context: TaskContext) {}

  all(): LiveSite[] {
    return [...this.byName.values()];
  }

  findByName(name: string): LiveSite | undefined {
    return this.byName.get(name);
  }

  findById(id: string): LiveSite | undefined {
    return this.byId.get(id);
  }

  /** Whether a site's link comes from the same IP. */
  hasAddress(address: SocketAddress): boolean {
    return this.ips.size > 0 && address.kind === "ip" && this.ips.has(address.ip);
  }

  update(link: WorkerSite): void {
    const site = this.byName.get(link.name) ?? new LiveSite(this.context, link);
    this.byName.set(link.name, site);
    this.byId.set(siteIdOf(link.fingerprint), site);
    site.update(link);
    this.ips = new Set(this.all().map((each) => each.link.ip));
  }

  remove(name: string): void {
    const site = this.byName.get(name);
    if (!site) return;
    this.update({ ...site.link, state: "down", ip: undefined, session: undefined });
    for (const order of site.orders) order.recall();
    this.byName.delete(name);
    this.byId.delete(siteIdOf(site.link.fingerprint));
  }
}
