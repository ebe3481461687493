// All that the main thread needs of a platform. Sockets are numbers, and a negative one is minus an errno.
import type { Server, Socket } from "node:net";
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import type { DatagramServer } from "./datagram-server.ts";

export type EngineName = "linux" | "portable";

export interface Binding {
  address: SocketAddress;
  ipv6Only: boolean;
  reusePort: boolean;
  udp: boolean;
  /** A unix socket keeps the permissions that the umask gives it, instead of being open to all. */
  ownerOnly?: boolean;
}

export interface Identity {
  uid: number;
  gid: number;
  /** The process keeps the right to bind ports below 1024. */
  keepLowPorts?: boolean;
}

export interface WorkerSettings {
  workerIndex: number;
  workerCount: number;
  /** Its one element is the size of the reports that the main thread has yet to read. */
  unreadReports: Int32Array;
}

export interface WorkerHooks {
  onMessage(message: unknown): void;
  /** The worker's connections are stranded, so the router cannot go on. */
  onDeath(error: unknown): void;
}

/** A worker as its event loop sees it. Each turn of the loop calls these in order. */
export interface TurnHandler {
  beginTurn(now: number): void;
  onEvent(socket: number, events: number): void;
  onCall(call: unknown): void;
  /** Returns when the next turn is due at the latest. */
  endTurn(): number;
}

interface ExecOptions {
  path: string;
  argv: string[];
  /** The descriptors that stay open. */
  keep: number[];
  /** The text for the new binary. `environment` is given the descriptor that holds it. */
  payload: string;
  environment(descriptor: number): NodeJS.ProcessEnv;
  /** These stay pending until the new binary unblocks them. */
  signals: readonly NodeJS.Signals[];
}

/** Passes open descriptors from one binary to the next, in the same process. */
export interface InPlaceUpgrade {
  /** Lists the listening sockets by `keyOfBinding`. */
  exportSockets(): [key: string, socket: number][];
  /** Uses these sockets in place of binding anew. Returns a function that closes the unused ones. */
  inherit(sockets: [key: string, socket: number][]): () => void;
  isInherited(binding: Binding): boolean;
  /** Returns true from `inherit` until the unused sockets are closed. */
  isTakingOver(): boolean;
  /** Calls execve once all is ready. Resolves only to why that failed, or to undefined if `confirm` declined. */
  replace(options: ExecOptions, confirm: () => Promise<boolean>): Promise<string | undefined>;
  unblockSignals(signals: readonly NodeJS.Signals[]): void;
}

export interface Platform {
  readonly name: EngineName;
  readonly maxWorkers: number;
  readonly inPlaceUpgrade?: InPlaceUpgrade;
  /** Returns a function that sends the worker a call. The platform does not look into calls or messages. */
  startWorker(settings: WorkerSettings, hooks: WorkerHooks): (call: unknown) => void;

  /** Opens a listener for the workers. `replaced` are sockets on the same port that are about to close. */
  listen(binding: Binding, replaced: readonly (Binding & { socket: number })[]): number | Promise<number>;
  closeListener(socket: number, address: SocketAddress): void;
  /** Whether a link-local socket is tied to an interface that another has since replaced. */
  hasLostInterface(binding: Binding): boolean;
  /** Reports changes of the machine's addresses. Returns a function that stops this, or undefined on failure. */
  watchAddresses?(onChange: () => void): (() => void) | undefined;
  /** Sets whether a silent client is left to wait in the kernel. */
  deferAccept?(socket: number, enabled: boolean): void;
  /** Opens a server for the main thread's own use. */
  openServer(address: SocketAddress, ownerOnly?: boolean): Promise<Server | number>;
  openDatagramServer(address: IpAddress): Promise<DatagramServer | number>;
  /** Returns the address of such a server's client, with its zone. */
  peerOf(socket: Socket): SocketAddress;

  /** Undefined means that the runtime raises the limit itself. */
  raiseDescriptorLimit?(wanted?: number): void;
  /** Takes names or numbers. The defaults are the current user and that user's group. Throws if one is unknown. */
  findIdentity(user: string | undefined, group: string | undefined): Identity;
  /** Drops root for good. With `transparent`, this thread keeps the right to dial from clients' addresses. */
  assumeIdentity(identity: Identity, transparent: boolean): void;
  /** Returns false if the receiver is full, and throws on other failures. */
  sendUnixDatagram(path: string, bytes: Uint8Array): boolean;
}

export function isWildcard(ip: string): boolean {
  return ip === "::" || ip === "0.0.0.0";
}

export function serverBinding(address: SocketAddress, udp = false): Binding {
  return { address, ipv6Only: false, reusePort: false, udp };
}

/** These keys are part of the hand-over format. */
export function keyOfBinding({ address, ipv6Only, reusePort, udp }: Binding): string {
  return address.kind === "unix"
    ? address.path
    : `${udp ? "udp" : "tcp"} ${address.ip} ${address.port} ${ipv6Only} ${reusePort}`;
}
