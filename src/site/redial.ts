// When a site dials its router again, and what it says of the last failure.
import type { LinkLoss } from "../model/link-status.ts";

const FIRST_DELAY_MS = 50;
/** With the 5 s that a dial may take, a site is back within 10 s of its network. */
const MAX_DELAY_MS = 5000;

/** Doubles with each failure in a row. The jitter keeps the sites of a restarted router from all coming at once. */
export function redialDelay(failures: number, random = Math.random()): number {
  return Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** failures) * (1 - random / 2);
}

/** Puts the TLS library's errors into words. An alert can be forged, so the site goes on trying after any of them. */
export function explainDialFailure(address: string, error: string): LinkLoss {
  if (/access.denied/i.test(error))
    return {
      cause: "refused",
      reason: "it refuses this site, which it has removed or never had, or it denies this address",
    };
  if (/alert|wrong.version.number/i.test(error))
    return {
      cause: "refused",
      reason: `${address} is not the tls listener of an sni-edge that takes sites`,
    };
  return { cause: "unreachable", reason: `cannot connect to ${address}: ${error}` };
}
