import { formatAddress, type IpAddress } from "../../address/socket-address.ts";
import { zoneOf } from "../../address/zone.ts";
import type { WaitingRow } from "../../control/messages.ts";
import {
  describeOwner,
  describeWaiting,
  type Endpoint,
  listEndpoints,
  WAITING_FIX,
  waitingRow,
} from "../../control/waiting.ts";
import type { Config } from "../../model/config.ts";
import { isAddressAbsent } from "../../net/platform/address-probe.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logs/logger.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";

const RETRY_MS = 1000;
/** The kernel announces a change a moment before a bind would notice it. */
const SETTLE_MS = 100;

/** An endpoint that lacks a socket, or whose socket has lost its interface. */
export interface UnboundEndpoint extends Endpoint {
  /** Throws a UserError for any failure other than an absent address. */
  bind(): Promise<void>;
}

interface WatcherHost {
  readonly platform: Platform;
  readonly logger: Logger;
  listUnbound(): UnboundEndpoint[];
  /** Queues `bind` behind other changes, and then serves on whatever it has bound. */
  bindLate(bind: () => Promise<void>): Promise<void>;
}

/**
 * Tracks and logs the endpoints whose address the machine lacks, and binds them once it appears. It polls while any
 * endpoint waits. If the platform does not report address changes, it also polls link-local addresses.
 */
export class AddressWatcher {
  waiting: WaitingRow[] = [];
  private endpoints: Endpoint[] = [];
  private readonly absentIps = new Set<string>();
  /** Why the last bind of each endpoint failed, by `keyOf`. */
  private errors = new Map<string, string>();
  private polled: Endpoint[] = [];
  private retryTimer?: NodeJS.Timeout;
  private settleTimer?: NodeJS.Timeout;
  private unsubscribe?: () => void;

  constructor(private readonly host: WatcherHost) {}

  /** Switches to the endpoints of a configuration that has just gone live. */
  async follow(config: Config): Promise<void> {
    this.endpoints = listEndpoints(config);
    if (this.endpoints.length === 0) this.stop();
    else this.unsubscribe ??= this.host.platform.watchAddresses?.(() => this.onChange());
    await this.probe(this.endpoints);
    this.updateWaiting();
  }

  /** Brings `waiting` up to date, unless the platform reports address changes. */
  async refresh(): Promise<void> {
    if (this.unsubscribe) return;
    await this.probe(this.endpoints);
    this.updateWaiting();
  }

  stop(): void {
    clearTimeout(this.retryTimer);
    clearTimeout(this.settleTimer);
    this.unsubscribe?.();
    this.retryTimer = this.settleTimer = this.unsubscribe = undefined;
    this.endpoints = [];
  }

  private onChange(): void {
    this.settleTimer ??= setTimeout(() => {
      this.settleTimer = undefined;
      void this.check(this.endpoints);
    }, SETTLE_MS).unref();
  }

  private async check(endpoints: readonly Endpoint[]): Promise<void> {
    await this.probe(endpoints);
    if (this.listBindable().length > 0) await this.host.bindLate(() => this.bindAll());
    this.updateWaiting();
  }

  private async probe(endpoints: readonly Endpoint[]): Promise<void> {
    const byIp = new Map<string, IpAddress>(endpoints.map(({ address }) => [address.ip, address]));
    for (const [ip, address] of byIp) {
      const absent = await isAddressAbsent(address);
      if (absent) this.absentIps.add(ip);
      else if (absent === false) this.absentIps.delete(ip);
    }
  }

  private listBindable(): UnboundEndpoint[] {
    return this.host.listUnbound().filter(({ address }) => !this.absentIps.has(address.ip));
  }

  private async bindAll(): Promise<void> {
    const errors = new Map<string, string>();
    for (const unbound of this.listBindable()) {
      await unbound.bind().catch((error) => {
        errors.set(keyOf(unbound), error instanceof UserError ? error.message : describeError(error));
      });
    }
    this.errors = errors;
  }

  private updateWaiting(): void {
    const unbound = new Set(this.host.listUnbound().map(keyOf));
    const before = new Map(this.waiting.map((row) => [keyOf(row), row]));
    this.waiting = [];
    this.polled = [];
    for (const endpoint of this.endpoints) {
      const key = keyOf(endpoint);
      const absent = this.absentIps.has(endpoint.address.ip);
      const row =
        absent || unbound.has(key) ? waitingRow(endpoint, absent ? null : this.errors.get(key)) : undefined;
      this.logChange(before.get(key), row);
      if (row) this.waiting.push(row);
      if (row || (!this.unsubscribe && zoneOf(endpoint.address.ip) !== undefined)) this.polled.push(endpoint);
    }
    if (this.polled.length > 0) this.scheduleRetry();
  }

  private logChange(before: WaitingRow | undefined, now: WaitingRow | undefined): void {
    const { logger } = this.host;
    if (before?.error === now?.error) return;
    if (now?.error) logger.error(now.error);
    else if (now) logger.warning(`${describeWaiting(now)}. ${WAITING_FIX}`);
    else if (before) logger.info(`${describeOwner(before)} now serves on ${before.address}`);
  }

  private scheduleRetry(): void {
    // A timer that is running is left alone, or frequent calls would put it off for ever.
    this.retryTimer ??= setTimeout(() => {
      this.retryTimer = undefined;
      void this.check(this.polled);
    }, RETRY_MS).unref();
  }
}

function keyOf({ kind, name, address }: Endpoint | WaitingRow): string {
  return `${kind} ${name} ${typeof address === "string" ? address : formatAddress(address)}`;
}
