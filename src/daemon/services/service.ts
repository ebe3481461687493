import type { Participant } from "../../config/transaction.ts";
import type { UnboundEndpoint } from "../sockets/address-watcher.ts";

/** A server that runs on the main thread, beside the router. Its code is loaded only once it is configured. */
export interface Service extends Participant {
  readonly sockets: { listUnbound(): UnboundEndpoint[]; close(): void };
}
