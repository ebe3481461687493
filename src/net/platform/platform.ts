// All that the main thread needs of a platform. Sockets are numbers, and a negative one is minus an errno.
import type { Server, Socket } from "node:net";
import type { IpAddress, SocketAddress } from "../../address/socket-address.ts";
import type { Call, WorkerMessage, WorkerSettings } from "../worker/messages.ts";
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
  /** It keeps the right to bind ports below 1024. */
  keepLowPorts?: boolean;
}

export interface WorkerHooks {
  onMessage(message: WorkerMessage): void;
  /** The worker's connections are stranded, so the router cannot go on. */
  onDeath(error: unknown): void;
}

export interface Replacement {
  path: string;
  argv: string[];
  /** The descriptors that stay open. */
  keep: number[];
  /** Text for the new binary. `environment` is given the descriptor that holds it. */
  note: string;
  environment(note: number): NodeJS.ProcessEnv;
  /** These stay pending until the new binary unblocks them. */
  signals: readonly NodeJS.Signals[];
}

/** Passes open descriptors from one binary to the next, in the same process. */
export interface Succession {
  /** Each listening socket, under the key of its binding. */
  bequeath(): [key: string, socket: number][];
  /** These are used in place of binding anew. Returns the function that closes those which nobody asked for. */
  inherit(sockets: [key: string, socket: number][]): () => void;
  isInherited(binding: Binding): boolean;
  /** From `inherit` until the unused sockets are closed. */
  isTakingOver(): boolean;
  /**
   * Runs the command in this process, if `confirm` agrees once all is ready. It resolves only to why it failed,
   * or to undefined if `confirm` did not agree.
   */
  replace(replacement: Replacement, confirm: () => Promise<boolean>): Promise<string | undefined>;
  unblockSignals(signals: readonly NodeJS.Signals[]): void;
}

export interface Platform {
  readonly name: EngineName;
  readonly maxWorkers: number;
  /** Absent where a process cannot replace its code. */
  readonly succession?: Succession;
  /** Returns the function that calls the worker. */
  startWorker(settings: WorkerSettings, hooks: WorkerHooks): (call: Call) => void;

  /** For the workers. `replaced` are sockets on the same port that are about to close. */
  listen(binding: Binding, replaced: readonly (Binding & { socket: number })[]): number | Promise<number>;
  closeListener(socket: number, address: SocketAddress): void;
  /** Whether the socket of a link-local binding is tied to an interface that another has since replaced. */
  hasLostInterface(binding: Binding): boolean;
  /** Tells when the machine's addresses change. Returns the function that ends this, or nothing if it cannot. */
  watchAddresses?(onChange: () => void): (() => void) | undefined;
  /** Says whether a client that is silent can be left to wait in the kernel. */
  deferAccept?(socket: number, enabled: boolean): void;
  /** For the main thread's own servers. */
  openServer(address: SocketAddress, ownerOnly?: boolean): Promise<Server | number>;
  openDatagramServer(address: IpAddress): Promise<DatagramServer | number>;
  /** The client of a connection to such a server, with its zone. */
  peerOf(socket: Socket): SocketAddress;

  /** Absent where the runtime does that itself. */
  raiseDescriptorLimit?(wanted?: number): void;
  /** Throws a UserError if there is no such user or group. */
  findIdentity(user: string | undefined, group: string | undefined): Identity;
  /** With `transparent`, this thread keeps the right to dial from clients' addresses. */
  assumeIdentity(identity: Identity, transparent: boolean): void;
  /** False if the receiver is full; other failures throw. */
  sendUnixDatagram(path: string, bytes: Uint8Array): boolean;
}

/** Whether an IP stands for all of the machine's addresses. */
export function isWildcard(ip: string): boolean {
  return ip === "::" || ip === "0.0.0.0";
}

/** How the main thread's own servers are bound. */
export function serverBinding(address: SocketAddress, udp = false): Binding {
  return { address, ipv6Only: false, reusePort: false, udp };
}

export function keyOfBinding({ address, ipv6Only, reusePort, udp }: Binding): string {
  return address.kind === "unix"
    ? address.path
    : `${udp ? "udp" : "tcp"} ${address.ip} ${address.port} ${ipv6Only} ${reusePort}`;
}
