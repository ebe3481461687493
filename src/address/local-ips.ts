import { networkInterfaces } from "node:os";
import { parseIp, withoutZone } from "./ip.ts";
import { zoneOf } from "./zone.ts";

const MAX_AGE_MS = 1000;

/** `ips` also has each link-local one with the number of its interface as a zone. */
let known = { ips: new Set<string>(), indexes: new Map<string, number>() };
let readAt = Number.NEGATIVE_INFINITY;
let ignored = false;

/** Runs `work` as on a machine that has no addresses of its own. */
export function withoutLocalIps<T>(work: () => T): T {
  ignored = true;
  try {
    return work();
  } finally {
    ignored = false;
  }
}

/** Whether an interface of this machine has the IP. With a zone, it must be that interface. */
export function isLocalIp(ip: string): boolean {
  if (ignored) return false;
  const zone = zoneOf(ip);
  return readInterfaces().ips.has(zone === undefined ? ip : `${withoutZone(ip)}%${interfaceIndex(zone)}`);
}

/** The number of the interface that a zone names. Undefined unless that is up, with a link-local address. */
export function interfaceIndex(zone: string): number | undefined {
  return /^\d+$/.test(zone) ? Number(zone) : readInterfaces().indexes.get(zone);
}

export interface InterfaceIp {
  ip: string;
  name: string;
  /** The interface's number, which the runtime gives only with a link-local address. */
  index: number | undefined;
}

/** As they are at this moment. Undefined if they cannot be listed, for lack of a descriptor say. */
export function listInterfaceIps(): InterfaceIp[] | undefined {
  try {
    return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
      addresses.map(({ address, scopeid }) => ({
        ip: parseIp(withoutZone(address)) ?? address,
        name,
        index: scopeid || undefined,
      })),
    );
  } catch {
    return undefined;
  }
}

/** Addresses come and go, so the list is kept briefly. */
function readInterfaces(): typeof known {
  const now = performance.now();
  if (now - readAt <= MAX_AGE_MS) return known;
  readAt = now;
  const listed = listInterfaceIps();
  // Without a new list, the last is the best answer.
  if (!listed) return known;
  known = { ips: new Set(), indexes: new Map() };
  for (const { ip, name, index } of listed) {
    known.ips.add(ip);
    if (index === undefined) continue;
    known.ips.add(`${ip}%${index}`);
    known.indexes.set(name, index);
  }
  return known;
}
