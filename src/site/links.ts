// All that the main thread does for sites, at either end. TLS and the keys are loaded only once the file has a link.

import type { KeyObject } from "node:crypto";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Config, HostAndPort } from "../model/config.ts";
import { listKeyFiles } from "../model/key-files.ts";
import type { LinkStatus } from "../model/link-status.ts";
import type { AnsweredOrders } from "../net/state/site-state.ts";
import { UPLINK_WORKER } from "../net/state/site-state.ts";
import type { SiteMessage } from "../net/state/task-context.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import { type Link, type LinkDependencies, LinkSet, type WantedLink } from "./link-set.ts";
import type { SiteLink } from "./site-link.ts";
import type { Uplink } from "./uplink.ts";
import { WorkerStreams } from "./worker-streams.ts";

/** Before an upgrade, the orders in flight get this long to be answered. */
const SETTLE_MS = 2000;
const SETTLE_POLL_MS = 2;

/** This is part of the hand-over format. */
export interface SavedLinks {
  sites: LinkStatus[];
  routers: LinkStatus[];
  orders: AnsweredOrders;
}

export class Links {
  /** The sites that dial this router. */
  readonly sites = new LinkSet<SiteLink>();
  /** The routers that this machine dials, as a site. */
  readonly routers = new LinkSet<Uplink>();
  private readonly streams: WorkerStreams;
  /** The keys in use, by their paths. */
  private keys = new Map<string, KeyObject>();

  constructor(private readonly dependencies: LinkDependencies) {
    this.streams = new WorkerStreams(dependencies.workers);
  }

  /** Reads the keys, or throws a UserError. Returns the function that commits the change. */
  async prepare(config: Config): Promise<() => void> {
    const keys = await readLinkKeys(config, this.keys);
    const sites = await this.planSites(config, keys);
    const routers = await this.planRouters(config, keys);
    return () => {
      this.keys = keys;
      this.sites.replace(sites);
      this.routers.replace(routers);
    };
  }

  dialSite(site: string, backend: HostAndPort, deadline: number): Promise<Duplex> {
    return this.streams.dial(site, backend, deadline);
  }

  onWorkerMessage(worker: number, message: SiteMessage): void {
    if (message.type === "stream_read") this.streams.onRead(message);
    else if (message.type === "dialled") this.streams.onDialled(worker, message);
    else if (message.type === "spares_wanted") this.sites.find(message.site)?.askForSpares(message.count);
    else {
      const stream = this.streams.open(worker, message.stream);
      const link = this.sites.find(message.site);
      if (link) link.accept(stream, message.client);
      else stream.destroy();
    }
  }

  async stop(): Promise<void> {
    await this.suspend("stopping", false);
  }

  /**
   * Closes the links, whose TLS state cannot be handed over. Clients wait until they are back. Returns the function
   * that brings them back if the upgrade fails.
   */
  async suspendForUpgrade(): Promise<() => void> {
    const { workers } = this.dependencies;
    const deadline = performance.now() + SETTLE_MS;
    while (
      (await workers.call("pauseOrders", true)).some((inFlight) => inFlight > 0) &&
      performance.now() < deadline
    )
      await sleep(SETTLE_POLL_MS);
    await workers.call("recallOrders");
    await this.suspend("upgrading", true);
    return () => {
      void workers.call("pauseOrders", false);
      for (const link of this.all()) link.resume();
    };
  }

  restore({ sites, routers, orders }: SavedLinks): void {
    this.sites.restore(sites);
    this.routers.restore(routers);
    void this.dependencies.workers.callOne(UPLINK_WORKER, "restoreOrders", orders);
  }

  private all(): Link[] {
    return [...this.sites.all(), ...this.routers.all()];
  }

  private async suspend(doing: string, upgrading: boolean): Promise<void> {
    await Promise.all([
      ...this.sites.all().map((link) => link.suspend(`the router is ${doing}`, upgrading)),
      ...this.routers.all().map((link) => link.suspend(`the site is ${doing}`, upgrading)),
    ]);
  }

  private async planSites(
    { sites, routerKeyFile }: Config,
    keys: Map<string, KeyObject>,
  ): Promise<WantedLink<SiteLink>[]> {
    const key = routerKeyFile && keys.get(routerKeyFile);
    if (!key) return [];
    const [{ SiteLink }, { createLinkContext }, { keyFingerprint }] = await Promise.all([
      import("./site-link.ts"),
      import("./link-tls.ts"),
      import("./keys.ts"),
    ]);
    const [secureContext, fingerprint] = [createLinkContext(key), keyFingerprint(key)];
    return sites.map((site) => ({
      name: site.name,
      identity: `${site.key} ${fingerprint}`,
      create: (saved) => new SiteLink(site, secureContext, this.dependencies, saved),
    }));
  }

  private async planRouters(
    { routers }: Config,
    keys: Map<string, KeyObject>,
  ): Promise<WantedLink<Uplink>[]> {
    if (routers.length === 0) return [];
    const [{ Uplink }, { keyFingerprint }] = await Promise.all([import("./uplink.ts"), import("./keys.ts")]);
    return routers.map((router) => {
      const key = keys.get(router.keyFile) as KeyObject;
      return {
        name: router.name,
        identity: JSON.stringify([router.address, router.key, keyFingerprint(key)]),
        create: (saved) => new Uplink(router, key, this.dependencies, saved),
        update: (link) => link.update(router),
      };
    });
  }
}

/**
 * Reads the private keys that a configuration needs, or throws a UserError. One that is `known` stands in for a file
 * that can no longer be read, as after dropping root.
 */
export async function readLinkKeys(
  config: Config,
  known = new Map<string, KeyObject>(),
): Promise<Map<string, KeyObject>> {
  const keys = new Map<string, KeyObject>();
  for (const path of listKeyFiles(config)) {
    const { readPrivateKey } = await import("./keys.ts");
    const earlier = known.get(path);
    keys.set(path, earlier ? (ignoreErrors(() => readPrivateKey(path)) ?? earlier) : readPrivateKey(path));
  }
  return keys;
}
