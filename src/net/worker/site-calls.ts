import type { HostAndPort } from "../../model/config.ts";
import { closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { Order } from "../orders/order.ts";
import type { AnsweredOrders, UplinkSession, WorkerSite } from "../state/site-state.ts";
import { RecentOrders } from "../uplink/recent-orders.ts";
import { SpareKeeper } from "../uplink/spare-keeper.ts";

const NO_BYTES = Buffer.alloc(0);
const NO_CLIENT = { clientIp: "", clientPort: 0, serverName: "", listenerPort: 0, isProbe: true };

/** The calls by which the main thread, which holds the control links, directs a worker. */
export abstract class SiteCalls {
  protected abstract readonly context: Context;
  protected readonly recentOrders = new RecentOrders();
  private readonly keepers = new Map<string, SpareKeeper>();

  // These are for a router.

  updateSite(site: WorkerSite): void {
    const { context } = this;
    const wasUpgrading = context.sites.findByName(site.name)?.link.state === "upgrading";
    context.sites.update(site);
    if (!site.session || wasUpgrading) return;
    // Whatever broke the last link may have broken these too, and their clients should learn of that soon.
    for (const { site: name, phase, down } of context.activeConnections())
      if (name === site.name && phase.state === "relaying") context.sockets.keepAliveEagerly(down.from);
  }

  /** Also closes the connections that go through the site. */
  removeSite(name: string): void {
    const { context } = this;
    context.sites.remove(name);
    for (const connection of context.activeConnections())
      if (connection.site === name) closeConnection(context, connection, "killed");
  }

  /** Holds new orders back, or lets them go again. Returns how many are still in flight. */
  pauseOrders(isPaused: boolean): number {
    const sites = this.context.sites.all();
    for (const site of sites) site.pause(isPaused);
    return sites.flatMap(({ orders }) => [...orders]).filter(({ isInFlight }) => isInFlight).length;
  }

  /** Takes back the orders that are in flight, since an upgrade cannot hand them over. */
  recallOrders(): void {
    for (const { orders } of this.context.sites.all()) for (const order of orders) order.recall();
  }

  /** Opens a stream to a backend at a site. The message `dialled` follows. */
  dialSite(stream: number, name: string, backend: HostAndPort, timeout: number): void {
    const { context } = this;
    const site = context.sites.findByName(name);
    if (!site) {
      context.send({
        type: "dialled",
        stream,
        failure: { refusal: "site_unavailable", why: `there is no site ${name}` },
      });
      return;
    }
    new Order(context, site, { ...NO_CLIENT, ...backend }, timeout, {
      firstBytes: () => NO_BYTES,
      isRepeatable: () => true,
      onConnected({ spare, received }) {
        // After a clean close, a NAT would hold a port for each probe of the last minutes.
        context.streams.open(stream, spare.socket, received, "reset");
        context.send({ type: "dialled", stream });
      },
      onFailed: (failure) => context.send({ type: "dialled", stream, failure }),
    }).start();
  }

  /** The message `stream_read` follows, once there is something to read. */
  readStream(stream: number): void {
    this.context.streams.find(stream)?.requestRead();
  }

  writeStream(stream: number, bytes: Uint8Array): boolean {
    return this.context.streams.find(stream)?.write(bytes) ?? false;
  }

  closeStream(stream: number): void {
    this.context.streams.close(stream);
  }

  // These are for a site.

  /** Closes the spares of the last session with a router, and opens those of the new one, if there is one. */
  setUplinkSession(router: string, session: UplinkSession | undefined): void {
    this.keepers.get(router)?.abort();
    this.keepers.delete(router);
    if (!session) return;
    const keeper = new SpareKeeper(this.context, router, session, this.recentOrders);
    this.keepers.set(router, keeper);
    keeper.onTimer();
  }

  openSpares(router: string, count: number): void {
    this.keepers.get(router)?.open(count);
  }

  restoreOrders(orders: AnsweredOrders): void {
    this.recentOrders.restore(orders, this.context.now);
  }
}
