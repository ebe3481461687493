import { networkInterfaces } from "node:os";
import { parseIp, withoutZone } from "./ip.ts";
import { zoneOf } from "./zone.ts";

const MAX_AGE_MS = 1000;

/** `ips` holds each link-local address twice: bare, and with its interface index as a zone. */
let cache = { ips: new Set<string>(), indexes: new Map<string, number>() };
let readAt = -Infinity;
let localIpsHidden = false;

/** Runs `work` as if this machine had no addresses. */
export function withoutLocalIps<T>(work: () => T): T {
  localIpsHidden = true;
  try {
    return work();
  } finally {
    localIpsHidden = false;
  }
}

/** Whether an interface of this machine has the IP. With a zone, it must be that interface. */
export function isLocalIp(ip: string): boolean {
  if (localIpsHidden) return false;
  const zone = zoneOf(ip);
  return readInterfaces().ips.has(zone === undefined ? ip : `${withoutZone(ip)}%${interfaceIndex(zone)}`);
}

/** Returns the index of a zone's interface. A name is found only if that interface is up with a link-local address. */
export function interfaceIndex(zone: string): number | undefined {
  return /^\d+$/.test(zone) ? Number(zone) : readInterfaces().indexes.get(zone);
}

interface InterfaceIp {
  ip: string;
  name: string;
  /** The runtime reports the interface index only for link-local addresses. */
  index: number | undefined;
}

/** Lists the current addresses. Returns undefined on failure, such as a lack of descriptors. */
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

/** Refreshes a stale cache. If that fails, the old list stays in use. */
function readInterfaces(): typeof cache {
  const now = performance.now();
  if (now - readAt <= MAX_AGE_MS) return cache;
  readAt = now;
  const listed = listInterfaceIps();
  if (!listed) return cache;
  cache = { ips: new Set(), indexes: new Map() };
  for (const { ip, name, index } of listed) {
    cache.ips.add(ip);
    if (index === undefined) continue;
    cache.ips.add(`${ip}%${index}`);
    cache.indexes.set(name, index);
  }
  return cache;
}
