// What the main thread, which holds the control links, tells workers about them.
import type { IpAddress } from "../../address/socket-address.ts";
import type { LinkStatus } from "../../model/link-status.ts";

/** A site as its router's workers know it. */
export interface WorkerSite {
  name: string;
  /** The fingerprint of its key. */
  fingerprint: string;
  state: LinkStatus["state"];
  /** The IP that its link comes from, unless it is down. */
  ip?: string;
  /** Each link has a session of its own, with a higher number than the last. */
  session?: { number: number; secret: string };
  memory: SiteMemory;
}

/** What all workers share about a site. It lasts for as long as the site is in the file. */
export interface SiteMemory {
  spares: SharedArrayBuffer;
  tickets: SharedArrayBuffer;
  /** Its one element is in milliseconds. */
  roundTrip: Int32Array;
}

/** One worker keeps all of a site's spares, so that it alone can tell an order that has come before. */
export const UPLINK_WORKER = 0;

/** A site's link to one of its routers, as the worker that keeps the spares knows it. */
export interface UplinkSession {
  address: IpAddress;
  serverName: string | undefined;
  siteId: string;
  secret: string;
}

/** The orders that a site has answered and must still know again, each with the milliseconds that it is kept for. */
export type AnsweredOrders = [id: number, timeLeft: number][];
