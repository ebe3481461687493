// Before the bytes for the proxy, a worker sends the TLS bridge one line of JSON, and gets one line back.
import type { IpAddress } from "../../address/socket-address.ts";
import { NegotiationError, type Negotiator } from "../../protocol/negotiator.ts";

export interface BridgeAddress {
  port: number;
  /** This secret keeps other programs on the machine out. */
  token: string;
}

export interface BridgeRequest {
  token: string;
  address: IpAddress;
  /** The name that the proxy's certificate must cover. */
  host: string;
  source?: string;
}

/** The reply is an empty line if the TLS handshake succeeded, and otherwise says why it failed. */
export function* askBridge(request: BridgeRequest): Negotiator {
  const reply = yield {
    send: Buffer.from(`${JSON.stringify(request)}\n`),
    replyLength: (bytes) => bytes.indexOf("\n") + 1 || bytes.length + 1,
  };
  if (reply.length > 1) throw new NegotiationError(reply.toString().trim());
}
