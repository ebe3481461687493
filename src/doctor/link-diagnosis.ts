// What both ends say of a link. `peer` is the kind of the other end, which also names the check.
import type { Diagnosis } from "../control/messages.ts";
import type { LinkStatus } from "../model/link-status.ts";
import { formatLatency, formatSince } from "../text/format.ts";
import { warning } from "./diagnosis.ts";

type Peer = "site" | "router";

export const DUPLICATE_TOKEN_FIX =
  "Stop sni-edge on one of the machines, until it has joined with a token of its own.";

/** Describes a link that is not down. */
export function describeLiveLink(peer: Peer, link: LinkStatus): string {
  const { name, state, since, address, round_trip_ms } = link;
  if (state === "upgrading") return `the link to ${peer} ${name} is waiting for an upgrade to finish`;
  const roundTrip = round_trip_ms === null ? "" : `, with a round trip of ${formatLatency(round_trip_ms)}`;
  return `${peer} ${name} has been up for ${formatSince(since)}, at ${address}${roundTrip}`;
}

export function diagnoseLinkWarning(peer: Peer, link: LinkStatus): Diagnosis[] {
  if (link.warning === null) return [];
  return [warning(peer, `${peer} ${link.name}: ${link.warning}`, DUPLICATE_TOKEN_FIX)];
}
