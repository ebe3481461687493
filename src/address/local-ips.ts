import { networkInterfaces } from "node:os";
import { parseIp } from "./ip.ts";

const MAX_AGE_MS = 1000;

let known = new Set<string | undefined>();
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

/** Whether an interface of this machine has the IP. Addresses come and go, so the list is kept briefly. */
export function isLocalIp(ip: string): boolean {
  if (ignored) return false;
  const now = performance.now();
  if (now - readAt > MAX_AGE_MS) {
    readAt = now;
    try {
      const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
      known = new Set(addresses.map(({ address }) => parseIp(address)));
    } catch {
      // Listing needs a free descriptor; the last list is the best answer without one.
    }
  }
  return known.has(ip);
}
