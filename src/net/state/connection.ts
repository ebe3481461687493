// A connection's state, as plain data. The steps of its life are in intake, dial, relay, teardown and close.
import type { SocketAddress } from "../../address/socket-address.ts";
import type { CloseReason, Refusal } from "../../model/close-reason.ts";
import type { Dialogue, Exchange } from "../../protocol/dialogue.ts";
import type { RequestStream } from "../../protocol/http/request-stream.ts";
import { NO_ENTRY } from "../../routing/client-table.ts";
import type { Pace } from "../../routing/rate-limiter.ts";
import type { Pipe } from "../platform/sockets.ts";
import type { NameQuery } from "../worker/messages.ts";
import type { Batch } from "./batch.ts";
import type { LiveBackend, LiveListener, LivePlan, LiveRoute } from "./live-config.ts";
import type { QuicFlow } from "./quic-flow.ts";

export const NO_SOCKET = -1;
const NONE: readonly string[] = [];
const NO_ATTEMPTS: readonly Attempt[] = [];

export type State =
  /** Waiting for a PROXY header, a hello or a request head. */
  | "reading"
  | "resolving"
  | "connecting"
  /** Talking to a proxy, or asking a Postgres server for TLS. */
  | "negotiating"
  | "relaying"
  /** Kept waiting by `action: drop`. */
  | "held"
  /** Already refused and logged. Reading on, since closing over unread bytes would reset the answer away. */
  | "lingering"
  | "closed";

/** One direction of a connection. A nineteenth field would make the runtime give each a third more memory. */
export class Flow {
  from = NO_SOCKET;
  to = NO_SOCKET;
  readable = false;
  writable = true;
  /** The source has sent its last byte, so a short read reaches the end. */
  ended = false;
  /** A short read proves nothing: an error or urgent data may have cut it. */
  unsure = false;
  /** Above zero while splicing pays: how many small splices it takes to go back to copying. */
  bulk = 0;
  /** Bytes of a stream that have been read since the other direction last had any. */
  streak = 0;
  batch: Batch | undefined = undefined;
  /** Nothing more will be written to the receiver. */
  done = false;
  /** Done, but the source may still be sending, and what it sends is thrown away. */
  discarding = false;
  /** The source's socket has failed. Bytes that came before may still be read from it. */
  failed = false;
  /** It failed without having ended, though reading it will seem to reach an end. */
  aborted = false;
  /** Bytes read and not yet written lie in one of these. Nothing more is read until they are gone. */
  pending: Uint8Array | undefined = undefined;
  pipe: Pipe | undefined = undefined;
  pace: Pace | undefined = undefined;
  /** When the read that is booked with its pace is due. */
  turnAt: number | undefined = undefined;
  /** Read so far, less those that are known never to have left. */
  bytes = 0;
}

export interface Negotiation {
  /** The first is under way. Each has the reason to give if it fails. */
  dialogues: { dialogue: Dialogue; refusal: Refusal }[];
  exchange: Exchange;
  /** Of the reply to that exchange. */
  received: Buffer;
}

/** A dial that is still under way, though a later one has begun. */
export interface Attempt {
  socket: number;
  address: SocketAddress;
  startedAt: number;
  negotiation: Negotiation | undefined;
}

/** What is needed only until the backend answers. */
export class Opening {
  /** The one in force at accept, so that a reload cannot strand the client. */
  readonly plan: LivePlan;
  /** The client's first bytes. This is the worker's shared buffer until the connection has to wait. */
  bytes: Buffer;
  length = 0;
  /** Parsing waits until `length` reaches this. */
  needed = 1;
  /** `length` at the last parse. */
  parsed = 0;
  /** Whether a PROXY header must come first, must not, or has been ruled out. */
  proxyHeader: "required" | "forbidden" | "absent" = "forbidden";
  /** What a Postgres client has been told so far: that it gets no GSS encryption, or that it may start TLS. */
  postgres: "declined" | "negotiated" | undefined = undefined;
  /** The bytes are no request or hello that the router can read, and go to the default route as they are. */
  unreadable = false;
  /** What the backend gets, if that is not just the client's bytes. */
  outgoing: Buffer | undefined = undefined;
  /** The PROXY header for the backend, if it must go before a negotiation. */
  prefix: Buffer | undefined = undefined;
  /** What a proxy is to connect to. */
  target: { host: string; port: number } | undefined = undefined;
  negotiation: Negotiation | undefined = undefined;
  captures: readonly string[] = NONE;
  backends: readonly LiveBackend[] = [];
  nextBackend = 0;
  /** Of the current backend, still to try. */
  addresses: SocketAddress[] = [];
  /** The current backend's name, if it has one. */
  query: NameQuery | undefined = undefined;
  queryPort = 0;
  /** What that name resolved to. */
  resolved: readonly string[] = NONE;
  /** When the dial of `remote` began. */
  dialledAt = 0;
  /** Dials to other addresses of the current backend. */
  attempts: readonly Attempt[] = NO_ATTEMPTS;
  /** Why the current backend's last address failed, if that tells something of the backend. */
  fault: string | undefined = undefined;
  /** The reason to give if nothing else works. */
  refusal: Refusal = "connect_failed";

  constructor(plan: LivePlan, buffer: Buffer) {
    this.plan = plan;
    this.bytes = buffer;
  }
}

export class Connection {
  readonly id: number;
  readonly listener: LiveListener;
  readonly startedAt: number;
  /** From the client to the backend. */
  readonly up = new Flow();
  readonly down = new Flow();
  state: State = "reading";
  opening: Opening | undefined;
  /** The real one, if a trusted PROXY header named it. */
  client: SocketAddress;
  /** What the client connected to. Known once a PROXY header has said, or someone has asked. */
  local: SocketAddress | undefined = undefined;
  clientEntry = NO_ENTRY;
  /** It has been counted among its client's connections. */
  ranked = false;
  name: string | undefined = undefined;
  alpn = NONE;
  route: LiveRoute | undefined = undefined;
  backend: LiveBackend | undefined = undefined;
  /** The address being dialled or relayed to. */
  remote: SocketAddress | undefined = undefined;
  /** Bytes that the router put before the client's. */
  added = 0;
  /** The port that the first HTTP request names. */
  requestedPort: number | undefined = undefined;
  /** Set if each HTTP request is looked at. */
  http: RequestStream | undefined = undefined;
  /** Set if this is a flow of datagrams. Its client has no socket of its own. */
  quic: QuicFlow | undefined = undefined;
  /** Set when the connection is to end in a reset, once each side has received what it can. */
  broken: CloseReason | undefined = undefined;
  detail: string | undefined = undefined;
  /** The client's bytes so far, for as long as they could be the start of a PROXY header that it may not send. */
  screened: string | undefined = undefined;
  keptAlive = false;
  /** What the peers had yet to acknowledge when the idle timer last looked. */
  unacknowledged = 0;
  /** Waiting for another turn after using up its share of one. */
  queued = false;
  /** As of the last time that someone looked. */
  listed: { at: number; bytes: number; rate: number } | undefined = undefined;
  activeAt: number;
  deadline = 0;
  timerSlot = -1;

  constructor(id: number, listener: LiveListener, socket: number, client: SocketAddress, now: number) {
    this.id = id;
    this.listener = listener;
    this.client = client;
    this.startedAt = now;
    this.activeAt = now;
    this.up.from = socket;
    this.down.to = socket;
  }
}

export function reverseOf(connection: Connection, flow: Flow): Flow {
  return flow === connection.up ? connection.down : connection.up;
}

/** Whether the socket that the flow writes to is open, and has not failed. */
export function hasReceiver(connection: Connection, flow: Flow): boolean {
  return flow.to !== NO_SOCKET && !reverseOf(connection, flow).failed;
}

/** A connection that has a route and no backend yet. */
export type Dialling = Connection & { opening: Opening; route: LiveRoute };
