// Describes endpoints that wait for their address, in the same words for the log, `status`, the UI and the doctor.
import { formatAddress, type IpAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Config } from "../model/config.ts";
import { mayBeAbsent } from "../net/platform/address-probe.ts";
import type { WaitingRow } from "./messages.ts";

export const WAITING_FIX = "It is served as soon as the address appears. If it never will, choose another.";

export type AddressOwner = Pick<WaitingRow, "kind" | "name">;

/** A listener or a service that is bound to one particular IP. */
export interface Endpoint extends AddressOwner {
  address: IpAddress;
}

/** Lists the endpoints whose IP the machine might lack. */
export function listEndpoints({ listeners, stats, dns }: Config): Endpoint[] {
  const all: (AddressOwner & { address?: SocketAddress })[] = [
    ...listeners.map(({ name, address }) => ({ kind: "listener" as const, name, address })),
    { kind: "stats", name: "stats", address: stats?.address },
    { kind: "dns", name: "dns", address: dns?.address },
  ];
  return all.filter((owner): owner is Endpoint => owner.address !== undefined && mayBeAbsent(owner.address));
}

export function waitingRow({ kind, name, address }: Endpoint, error: string | null = null): WaitingRow {
  return { kind, name, address: formatAddress(address), error };
}

export function describeOwner({ kind, name }: AddressOwner): string {
  return { listener: `listener ${name}`, stats: "the statistics page", dns: "the DNS server" }[kind];
}

export function describeWaiting(row: WaitingRow): string {
  return row.error ?? `${describeOwner(row)} waits for ${row.address}, which this machine lacks`;
}
