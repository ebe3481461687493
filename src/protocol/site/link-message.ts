// The messages of the control link, which are lines of JSON inside TLS.
import { type MessageOf, parseTypedJson } from "./typed-json.ts";

/** A site offers the highest version that it speaks, and the router answers with the one to use. */
export const LINK_VERSION = 1;

const MESSAGES = {
  /**
   * A site says this first. `instance` tells one process from another. With `standby`, it has been displaced before,
   * and asks for the link only if no other machine has it.
   */
  hello: { version: "amount", instance: "text", standby: "flag", allow: "texts", roundTrip: "amount" },
  /** The router's answer starts a session, whose secret authenticates the spares and the orders on them. */
  welcome: { version: "amount", name: "text", secret: "text" },
  /** The site pings, with the last round trip in milliseconds. */
  ping: { roundTrip: "amount" },
  pong: {},
  /** The site's `allow` has changed. */
  allow: { allow: "texts" },
  /** The router wants this many more spares. */
  more: { count: "amount" },
  /** Another machine with the same token, at this address, has the link instead. */
  replaced: { address: "text" },
  /** The site answers `replaced` with this, which shows that it still runs. */
  displaced: {},
  /** Another machine with the same token, at this address, wants the link. */
  duplicate: { address: "text" },
  /** Either end is closing the link. With `upgrading`, it will be back in a moment. */
  bye: { why: "text", upgrading: "flag" },
} as const;

export type LinkMessage = MessageOf<typeof MESSAGES>;

export function parseLinkMessage(line: string): LinkMessage | "unknown" | "malformed" {
  return parseTypedJson(MESSAGES, line);
}
