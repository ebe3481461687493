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
import { isAbsent } from "../../net/platform/address-probe.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";

const RETRY_MS = 1000;
/** The kernel announces a change a moment before a bind would notice it. */
const SETTLE_MS = 100;

/** An endpoint that lacks a socket, or whose socket has lost its interface. */
export interface Unbound extends Endpoint {
  /** Throws a UserError if it fails for another reason than that the address is absent. */
  bind(): Promise<void>;
}

export interface AddressWatchHost {
  readonly platform: Platform;
  readonly logger: Logger;
  listUnbound(): Unbound[];
  /** Runs `bind` between other changes, and then serves on whatever it has bound. */
  change(bind: () => Promise<void>): Promise<void>;
}

/**
 * Knows which endpoints wait for their address, says so, and binds those that could not be bound in advance.
 * It polls only while something waits, or for a zone if the platform does not tell of changes.
 */
export class AddressWatch {
  waiting: WaitingRow[] = [];
  private readonly host: AddressWatchHost;
  private endpoints: Endpoint[] = [];
  private readonly absentIps = new Set<string>();
  /** By `keyOf`: why the last bind failed. */
  private errors = new Map<string, string>();
  /** Those that the next retry looks at. */
  private polled: Endpoint[] = [];
  private retry?: NodeJS.Timeout;
  private settle?: NodeJS.Timeout;
  private stopHearing?: () => void;

  constructor(host: AddressWatchHost) {
    this.host = host;
  }

  /** Call it whenever a configuration has gone live. */
  async follow(config: Config): Promise<void> {
    this.endpoints = listEndpoints(config);
    if (this.endpoints.length === 0) this.stop();
    else this.stopHearing ??= this.host.platform.watchAddresses?.(() => this.onChange());
    await this.probe(this.endpoints);
    this.publish();
  }

  /** Brings `waiting` up to date, where the platform does not tell of changes. */
  async refresh(): Promise<void> {
    if (this.stopHearing) return;
    await this.probe(this.endpoints);
    this.publish();
  }

  stop(): void {
    clearTimeout(this.retry);
    clearTimeout(this.settle);
    this.stopHearing?.();
    this.retry = this.settle = this.stopHearing = undefined;
    this.endpoints = [];
  }

  private onChange(): void {
    this.settle ??= setTimeout(() => {
      this.settle = undefined;
      void this.check(this.endpoints);
    }, SETTLE_MS).unref();
  }

  private async check(endpoints: readonly Endpoint[]): Promise<void> {
    await this.probe(endpoints);
    if (this.listDue().length > 0) await this.host.change(() => this.bindDue());
    this.publish();
  }

  private async probe(endpoints: readonly Endpoint[]): Promise<void> {
    const byIp = new Map<string, IpAddress>(endpoints.map(({ address }) => [address.ip, address]));
    for (const [ip, address] of byIp) {
      const absent = await isAbsent(address);
      if (absent) this.absentIps.add(ip);
      else if (absent === false) this.absentIps.delete(ip);
    }
  }

  private listDue(): Unbound[] {
    return this.host.listUnbound().filter(({ address }) => !this.absentIps.has(address.ip));
  }

  private async bindDue(): Promise<void> {
    const errors = new Map<string, string>();
    for (const unbound of this.listDue()) {
      await unbound.bind().catch((error) => {
        errors.set(keyOf(unbound), error instanceof UserError ? error.message : describeError(error));
      });
    }
    this.errors = errors;
  }

  private publish(): void {
    const unbound = new Set(this.host.listUnbound().map(keyOf));
    const before = new Map(this.waiting.map((row) => [keyOf(row), row]));
    const waiting: Endpoint[] = [];
    this.waiting = [];
    for (const endpoint of this.endpoints) {
      const key = keyOf(endpoint);
      const absent = this.absentIps.has(endpoint.address.ip);
      const row =
        absent || unbound.has(key) ? waitingRow(endpoint, absent ? null : this.errors.get(key)) : undefined;
      this.announce(before.get(key), row);
      if (!row) continue;
      waiting.push(endpoint);
      this.waiting.push(row);
    }
    const zoned = this.stopHearing
      ? []
      : this.endpoints.filter(({ address }) => zoneOf(address.ip) !== undefined);
    this.poll([...waiting, ...zoned]);
  }

  private announce(before: WaitingRow | undefined, now: WaitingRow | undefined): void {
    const { logger } = this.host;
    if (before?.error === now?.error) return;
    if (now?.error) logger.error(now.error);
    else if (now) logger.warning(`${describeWaiting(now)}. ${WAITING_FIX}`);
    else if (before) logger.info(`${describeOwner(before)} now serves on ${before.address}`);
  }

  private poll(endpoints: Endpoint[]): void {
    this.polled = endpoints;
    if (endpoints.length === 0) return;
    // A timer that is running is left alone, or frequent calls would put it off for ever.
    this.retry ??= setTimeout(() => {
      this.retry = undefined;
      void this.check(this.polled);
    }, RETRY_MS).unref();
  }
}

function keyOf({ kind, name, address }: Endpoint | WaitingRow): string {
  return `${kind} ${name} ${typeof address === "string" ? address : formatAddress(address)}`;
}
