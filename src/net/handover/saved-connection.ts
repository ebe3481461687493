// A connection as one binary hands it to the next. This is JSON, and part of the hand-over format:
// change it only by adding what an older binary may leave out, or with a new format version.
import type { SocketAddress } from "../../address/socket-address.ts";
import type { CloseReason } from "../../model/close-reason.ts";
import type { Protocol } from "../../model/config.ts";
import type { RequestStream } from "../../protocol/http/request-stream.ts";
import type { Opening } from "../state/connection.ts";
import type { QuicFlow } from "../state/quic-flow.ts";
import type { ForwardedRequests } from "./saved-requests.ts";

export interface SavedFlow {
  bytes: number;
  done: boolean;
  /** As in Flow. Older binaries leave these out. */
  discarding?: boolean;
  failed?: boolean;
  aborted?: boolean;
  /** Read and not yet written, in Base64. */
  pending: string;
}

export interface SavedConnection {
  id: number;
  /** A connection that has no backend yet is `opening`, and is routed anew. */
  state: "opening" | "held" | "relaying";
  /** Descriptors, or -1. */
  clientSocket: number;
  backendSocket: number;
  listener: { name: string; protocol: Protocol };
  client: SocketAddress;
  local?: SocketAddress;
  name?: string;
  alpn: readonly string[];
  route?: { name: string; bandwidth?: number; requestedPort?: boolean };
  /** As the file has it. */
  backend?: string;
  remote?: SocketAddress;
  // Milliseconds.
  age: number;
  idle: number;
  /** Until its timer is due. */
  timeLeft: number;
  up: SavedFlow;
  down: SavedFlow;
  added: number;
  broken?: CloseReason;
  detail?: string;
  /** Whether the client's bytes could still be the start of a PROXY header, and what they are so far. */
  screened: boolean;
  screenedBytes?: string;
  requestedPort?: number;
  http?: RequestStream;
  /** What older binaries read and write in place of `http`. */
  requests?: ForwardedRequests;
  quic?: Omit<QuicFlow, "handshake" | "former" | "queues">;
  /** The client's bytes so far are `up.pending`. */
  opening?: Pick<Opening, "proxyHeader" | "postgres">;
}

/** With the counter slots that the new binary has given to what it names. */
export interface Adoption extends SavedConnection {
  slots: { listener: number; route?: number; backend?: number };
}
