import type { HelloReader } from "../../protocol/quic/hello-reader.ts";
import type { Path } from "../platform/sockets.ts";
import type { Connection, Flow } from "./connection.ts";

/** What it takes to keep a datagram, however small. */
export const KEPT_OVERHEAD = 128;

export interface Datagram {
  bytes: Uint8Array;
  ecn: number;
}

/** The datagrams of one direction that wait for bandwidth. It is never empty. */
export interface DatagramQueue {
  datagrams: (Datagram & { queuedAt: number })[];
  /** With their overhead. */
  bytes: number;
}

/** What a connection over QUIC has in place of a client's socket. Plain data, once its backend has answered. */
export interface QuicFlow {
  /** The listener's. */
  socket: number;
  path: Path;
  /** The path before the client's port last changed. While the change is contested, it gets the replies too. */
  former?: { path: Path; until: number; contested: boolean };
  /** The connection IDs that the client may send to, the first being the one that it began with. */
  ids: string[];
  /** That of the backend's IDs. A short header does not give it. */
  idLength: number;
  /** The client has used an ID that the backend chose, so its address is not forged. */
  confirmed: boolean;
  /** For each direction that has datagrams waiting for bandwidth. */
  queues?: Map<Flow, DatagramQueue>;
  /** Until the backend answers. The datagrams are kept for the next address, should this one fail. */
  handshake?: { reader: HelloReader; datagrams: Datagram[]; bytes: number };
}

export type QuicConnection = Connection & { quic: QuicFlow };
