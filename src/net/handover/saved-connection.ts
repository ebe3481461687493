// A connection as one binary hands it to the next. This is JSON, and part of the hand-over format:
// change it only by adding what an older binary may leave out, or with a new format version.
import type { SocketAddress } from "../../address/socket-address.ts";
import type { CloseReason } from "../../model/close-reason.ts";
import type { Listener, Protocol } from "../../model/config.ts";
import type { RequestStream } from "../../protocol/http/request-stream.ts";
import type { Handshake } from "../state/connection.ts";
import type { QuicFlow } from "../state/quic-flow.ts";
import type { LegacyRequests } from "./legacy-requests.ts";

export interface SavedDirection {
  bytes: number;
  done: boolean;
  /** Older binaries leave out this, `failed` and `aborted`. */
  discarding?: boolean;
  failed?: boolean;
  aborted?: boolean;
  /** The unwritten bytes, in Base64. */
  pending: string;
}

export interface SavedConnection {
  id: number;
  /** A connection that has no backend yet is `opening`, and is routed anew. */
  state: "opening" | "held" | "relaying";
  /** Each socket is a descriptor, or -1. */
  clientSocket: number;
  backendSocket: number;
  listener: { name: string; protocol: Protocol };
  client: SocketAddress;
  local?: SocketAddress;
  name?: string;
  alpn: readonly string[];
  route?: { name: string; bandwidth?: number; requestedPort?: boolean };
  /** The backend's label. */
  backend?: string;
  remote?: SocketAddress;
  site?: string;
  /** This, `idle` and the timer's `timeLeft` are in milliseconds. */
  age: number;
  idle: number;
  timeLeft: number;
  up: SavedDirection;
  down: SavedDirection;
  /** This and `broken` are RelayState's `addedBytes` and `resetReason`. */
  added: number;
  broken?: CloseReason;
  detail?: string;
  /** Whether the connection has a `proxyPrefix`, which is then `screenedBytes`. */
  screened: boolean;
  screenedBytes?: string;
  requestedPort?: number;
  http?: RequestStream;
  /** Older binaries read and write this in place of `http`. */
  requests?: LegacyRequests;
  quic?: Omit<QuicFlow, "former" | "queues">;
  /** The handshake's bytes are in `up.pending`. */
  opening?: Pick<Handshake, "proxyHeader" | "postgres">;
}

/** A saved connection, with its counter slots and its listener's default settings, which the new binary adds. */
export interface AdoptedConnection extends SavedConnection {
  listener: Listener;
  slots: { listener: number; route?: number; backend?: number; site?: number };
}
