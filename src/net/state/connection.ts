// A connection reads its hello (Handshake), tries its route's backends (DialState), and moves bytes (RelayState).
// Each phase holds the data that only it needs.

import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import type { CloseReason, Refusal } from "../../model/close-reason.ts";
import type { RequestStream } from "../../protocol/http/request-stream.ts";
import type { FrameKey } from "../../protocol/site/order.ts";
import { NO_ENTRY } from "../../routing/client-table.ts";
import type { DialRefusal } from "../../routing/dial-refusal.ts";
import type { Timed } from "../../util/timer-heap.ts";
import type { DialAttempt, NameLookup } from "./dial-attempt.ts";
import { Direction } from "./direction.ts";
import type {
  BackendInUse,
  LiveBackend,
  LiveConfig,
  LiveListener,
  LiveRoute,
  RouteInUse,
} from "./live-config.ts";
import type { QuicFlow, QuicHandshake } from "./quic-flow.ts";

const MAX_DETAIL_LENGTH = 500;
const NONE = [] as const;

type Phase =
  | { state: "new" }
  | Handshake
  | DialState
  | RelayState
  /** The route's `action: drop` keeps the client waiting. */
  | { state: "held" }
  /** A refused client is still read, since closing with unread bytes would send a reset and destroy the reply. */
  | { state: "lingering" }
  | { state: "closed" };

/** What a connection has in every phase: its sockets, its timer, and what logs and listings show. */
export class Connection implements Timed {
  readonly id: number;
  readonly listener: LiveListener;
  readonly startedAt: number;
  /** From the client to the backend. */
  readonly up = new Direction();
  readonly down = new Direction();
  phase: Phase = { state: "new" };
  /** A QUIC client has this in place of a socket of its own. */
  quic?: QuicFlow;

  /** The peer, or the client that a trusted PROXY header names. */
  client: SocketAddress;
  /** The address that the client connected to. It is looked up only when needed. */
  local?: SocketAddress;
  clientEntry = NO_ENTRY;
  /** The ranking of clients has counted this connection. */
  ranked = false;
  /** It comes from a site's address, so it is neither counted nor limited until its hello shows it to be a client. */
  mayBeSite = false;
  /** At a site, this is a router's health check, which is not counted, listed or logged. */
  isProbe = false;
  /** The client's bytes so far, while they could still be the start of a forbidden PROXY header. */
  proxyPrefix?: string;

  name?: string;
  alpn: readonly string[] = NONE;
  /** The port that the first HTTP request names. */
  requestedPort?: number;
  route?: RouteInUse;
  /** The address being dialled or relayed to. */
  remote?: SocketAddress;
  /** The site that `remote` is at. */
  site?: string;
  detail?: string;
  /** The rate as the last listing measured it. */
  rateSample?: { at: number; bytes: number; rate: number };

  activeAt: number;
  deadline = 0;
  timerSlot = -1;

  constructor(id: number, listener: LiveListener, socket: number, client: SocketAddress, now: number) {
    this.id = id;
    this.listener = listener;
    this.client = client;
    this.startedAt = this.activeAt = now;
    this.up.from = this.down.to = socket;
  }

  /** The handshake lasts until a backend answers, since each dial needs the client's first bytes. */
  get handshake(): Handshake | undefined {
    const { phase } = this;
    if (phase instanceof DialState) return phase.handshake;
    return phase.state === "reading" ? phase : undefined;
  }

  isQuic(): this is QuicConnection {
    return this.quic !== undefined;
  }

  opposite(direction: Direction): Direction {
    return direction === this.up ? this.down : this.up;
  }

  addDetail(detail: string): void {
    if (this.detail === undefined) this.detail = detail;
    else if (this.detail.length < MAX_DETAIL_LENGTH) this.detail += `; ${detail}`;
  }
}

export type QuicConnection = Connection & { quic: QuicFlow; client: IpAddress };

/** At a site, the router's order that a connection carries out. */
export interface ServedOrder {
  key: FrameKey;
  /** From then on the router may send the client elsewhere, so no backend may be given its bytes. */
  expiresAt: number;
  /** The router has been told that the dial succeeded or failed. */
  isAnswered: boolean;
  checkAddress(address: SocketAddress): DialRefusal | undefined;
}

export class Handshake {
  readonly state = "reading";
  readonly connection: Connection;
  /** The configuration at the time of accept, so that a reload cannot strand the client. */
  readonly config: LiveConfig;
  /** The client's first bytes. This is the worker's shared buffer until the connection has to wait. */
  bytes: Buffer;
  length = 0;
  /** Parsing waits until `length` reaches this. */
  needed = 1;
  /** The `length` at the last parse. */
  parsed = 0;
  /** Whether a PROXY header must come first, must not, or has been ruled out. */
  proxyHeader: "required" | "forbidden" | "absent" = "forbidden";
  /** What a Postgres client has been told: that it gets no GSS encryption, or that it may start TLS. */
  postgres?: "declined" | "negotiated";
  /** The bytes cannot be parsed, and go to the default route as they are. */
  unreadable = false;
  quic?: QuicHandshake;
  servedOrder?: ServedOrder;

  constructor(connection: Connection, config: LiveConfig, bytes: Buffer) {
    this.connection = connection;
    this.config = config;
    this.bytes = bytes;
  }
}

export class DialState {
  /** `negotiating` means talking to a proxy, or asking a Postgres server for TLS. `ordering` means waiting for a site. */
  state: "resolving" | "connecting" | "negotiating" | "ordering" = "connecting";
  readonly connection: Connection;
  readonly handshake: Handshake;
  readonly route: LiveRoute;
  captures: readonly string[] = NONE;
  /** The reason to give if nothing else works. */
  refusal: Refusal = "connect_failed";
  backends: readonly LiveBackend[] = NONE;
  nextBackend = 0;

  backend?: LiveBackend;
  lookup?: NameLookup;
  /** What a proxy is asked to connect to. */
  proxyTarget?: { host: string; port: number };
  /** At a router, the order that a site has yet to answer. It has its own sockets and timer. */
  sentOrder?: { sendMoreBytes(): void; cancel(): void };
  untriedAddresses: SocketAddress[] = [];
  /** The active attempt, whose socket is in `up` and `down`. */
  attempt?: DialAttempt;
  parkedAttempts: readonly DialAttempt[] = NONE;
  /** Why the last address failed, if that counts against the backend's health. */
  fault?: string;

  /** What the backend gets first. Undefined means the client's bytes as they are. */
  firstBytes?: Buffer;
  proxyHeader?: Buffer;
  http?: RequestStream;

  constructor(handshake: Handshake, route: LiveRoute) {
    this.connection = handshake.connection;
    this.handshake = handshake;
    this.route = route;
  }

  recordFailure(refusal: Refusal, detail: string): void {
    this.refusal = refusal;
    this.connection.addDetail(detail);
  }
}

export class RelayState {
  readonly state = "relaying";
  readonly connection: Connection;
  /** Undefined means that an upgrade could not keep the backend's socket. */
  readonly backend?: BackendInUse;
  /** The length of the PROXY header that the backend was sent. */
  readonly addedBytes: number;
  /** Undefined means that HTTP requests are not inspected. */
  readonly http?: RequestStream;
  /** If set, the connection ends in a reset once each side has received what it can. */
  resetReason?: CloseReason;
  timerHasFired = false;
  /** The bytes that the peers had yet to acknowledge when the idle timer last looked. */
  unacknowledged = 0;
  queued = false;

  constructor(connection: Connection, backend?: BackendInUse, addedBytes = 0, http?: RequestStream) {
    this.connection = connection;
    this.backend = backend;
    this.addedBytes = addedBytes;
    this.http = http;
  }
}
