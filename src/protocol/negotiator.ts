export interface RoundTrip {
  send: Uint8Array;
  /** Returns the reply's length. Any number above `received.length` means that more must arrive. */
  replyLength(received: Buffer): number;
}

/**
 * The router's side of a negotiation that precedes the client's bytes, such as SOCKS5. It yields each message, is
 * resumed with the whole reply, and throws a NegotiationError on failure.
 */
export type Negotiator = Generator<RoundTrip, void, Buffer>;

/** The peer refused, or sent an invalid reply. The message never contains a secret. */
export class NegotiationError extends Error {}
