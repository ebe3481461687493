// What a worker says to the TLS bridge before the bytes for the proxy: one line of JSON. One line answers it.
import type { IpAddress } from "../../address/socket-address.ts";
import { type Dialogue, DialogueError } from "../../protocol/dialogue.ts";

export interface BridgeRequest {
  token: string;
  address: IpAddress;
  /** What the proxy's certificate must cover. */
  host: string;
  source?: string;
}

/** The answer is empty if the proxy has proved itself, and otherwise says why not. */
export function* askBridge(request: BridgeRequest): Dialogue {
  const reply = yield {
    send: Buffer.from(`${JSON.stringify(request)}\n`),
    measure: (bytes) => bytes.indexOf("\n") + 1 || bytes.length + 1,
  };
  if (reply.length > 1) throw new DialogueError(reply.toString().trim());
}
