import type { SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import type { ResolveOptions } from "../../model/resolution.ts";
import type { Negotiator, RoundTrip } from "../../protocol/negotiator.ts";

export interface DialAttempt {
  socket: number;
  address: SocketAddress;
  startedAt: number;
  negotiation: Negotiation | undefined;
}

export interface Negotiation {
  /** The first is under way. Each has the reason to give if it fails. */
  negotiators: { negotiator: Negotiator; refusal: Refusal }[];
  roundTrip: RoundTrip;
  /** The reply to `roundTrip` so far. */
  received: Buffer;
}

export interface NameQuery extends ResolveOptions {
  hostname: string;
}

export interface NameLookup {
  query: NameQuery;
  port: number;
  /** The last answer. */
  ips: readonly string[];
}
