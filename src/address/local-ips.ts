import { type NetworkInterfaceInfo, networkInterfaces } from "node:os";
import { parseIp, withoutZone } from "./ip.ts";
import { zoneOf } from "./zone.ts";

const MAX_AGE_MS = 1000;

/** `ips` also has each link-local one with the number of its interface as a zone. */
let known = { ips: new Set<string | undefined>(), indexes: new Map<string, number>() };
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

/** Addresses come and go, so the list is kept briefly. */
function readInterfaces(): typeof known {
  const now = performance.now();
  if (now - readAt <= MAX_AGE_MS) return known;
  readAt = now;
  let interfaces: NodeJS.Dict<NetworkInterfaceInfo[]>;
  try {
    interfaces = networkInterfaces();
  } catch {
    // Listing needs a free descriptor; the last list is the best answer without one.
    return known;
  }
  known = { ips: new Set(), indexes: new Map() };
  for (const [name, addresses = []] of Object.entries(interfaces)) {
    for (const { address, scopeid } of addresses) {
      const ip = parseIp(withoutZone(address));
      known.ips.add(ip);
      if (!scopeid) continue;
      known.ips.add(`${ip}%${scopeid}`);
      known.indexes.set(name, scopeid);
    }
  }
  return known;
}
