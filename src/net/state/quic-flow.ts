import type { HelloReader } from "../../protocol/quic/hello-reader.ts";
import type { ReplyPath } from "../platform/sockets.ts";
import type { Direction } from "./direction.ts";

/** Roughly the memory that a stored datagram takes beyond its bytes. */
export const DATAGRAM_OVERHEAD = 128;

interface StoredDatagram {
  bytes: Uint8Array;
  ecn: number;
}

/** The datagrams of one direction that wait for bandwidth. It is never empty. */
interface DatagramQueue {
  datagrams: (StoredDatagram & { queuedAt: number })[];
  /** This includes their overhead. */
  bytes: number;
}

/** The client's side of a QUIC connection. The hand-over holds all but `former` and `queues`, by these names. */
export interface QuicFlow {
  /** The listener's socket. */
  socket: number;
  path: ReplyPath;
  /** The path before the client's port last changed. While the change is contested, it gets replies too. */
  former?: { path: ReplyPath; until: number; contested: boolean };
  /** The connection IDs that the client may send to, starting with its first. */
  ids: string[];
  /** The length of the backend's IDs, which a short header does not give. */
  idLength: number;
  /** The client has used an ID that the backend chose, so its address is not forged. */
  confirmed: boolean;
  queues?: Map<Direction, DatagramQueue>;
}

/** The client's datagrams are stored until a backend answers, so that each address can be sent them. */
export interface QuicHandshake {
  reader: HelloReader;
  datagrams: StoredDatagram[];
  bytes: number;
}
