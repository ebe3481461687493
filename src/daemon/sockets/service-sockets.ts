import type { Server, Socket } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { SocketAddress } from "../../address/socket-address.ts";
import type { Participant } from "../../config/transaction.ts";
import { NO_CHANGE } from "../../config/transaction.ts";
import type { AddressOwner } from "../../control/waiting.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import { mayBeAbsent } from "../../net/platform/address-probe.ts";
import type { DatagramServer } from "../../net/platform/datagram-server.ts";
import { EADDRINUSE } from "../../net/platform/errno.ts";
import { type Platform, serverBinding } from "../../net/platform/platform.ts";
import type { UnboundEndpoint } from "./address-watcher.ts";
import { bindError, mayBindLater } from "./bind-error.ts";

const MAX_HELD_CLIENTS = 1024;

/** A server that runs on the main thread, beside the router. Its code is loaded only once it is configured. */
export interface Service extends Participant {
  readonly sockets: { listUnbound(): UnboundEndpoint[]; close(): void };
}

interface SocketOwner<Sockets> extends AddressOwner {
  /** Resolves to the sockets, or to a negated errno. */
  open(address: SocketAddress): Promise<Sockets | number>;
  serve(sockets: Sockets): void;
}

/** The sockets of one service. They are kept across reloads for as long as its address stays the same. */
export class ServiceSockets<Sockets extends [Server, ...DatagramServer[]]> {
  /** The address in the live configuration. While `sockets` is undefined, the service waits for it. */
  private address?: SocketAddress;
  private sockets?: Sockets;

  constructor(
    private readonly platform: Platform,
    private readonly owner: SocketOwner<Sockets>,
  ) {}

  /** Binds the address, or throws if it can neither bind nor wait. Without an address, the commit closes the sockets. */
  async prepare(address: SocketAddress | undefined): Promise<PreparedChange> {
    if (!address) return { ...NO_CHANGE, commit: () => this.close() };
    const old = this.address;
    if (isDeepStrictEqual(address, old) && (this.sockets || mayBeAbsent(address))) return NO_CHANGE;

    let sockets = await this.owner.open(address);
    // A move from 127.0.0.1:53 to port 53, say, collides with the old socket.
    if (sockets === -EADDRINUSE && old?.kind === "ip" && address.kind === "ip" && old.port === address.port) {
      this.closeSockets();
      sockets = await this.owner.open(address);
    }
    if (typeof sockets === "number" && !mayBindLater(this.platform, address, sockets)) {
      await this.rebind();
      throw bindError(this.owner, address, sockets);
    }
    const fresh = typeof sockets === "number" ? undefined : sockets;
    const heldClients = fresh && holdClients(fresh[0]);
    return {
      commit: () => {
        this.closeSockets();
        this.address = address;
        if (fresh) this.adopt(fresh);
        heldClients?.release();
      },
      rollBack: () => {
        heldClients?.drop();
        for (const socket of fresh ?? []) socket.close();
        return this.rebind();
      },
    };
  }

  listUnbound(): UnboundEndpoint[] {
    const { address, owner, platform } = this;
    if (!address || !mayBeAbsent(address)) return [];
    if (this.sockets && !platform.hasLostInterface(serverBinding(address))) return [];
    const bind = async (): Promise<void> => {
      this.closeSockets();
      const result = await this.rebind();
      if (result < 0 && !mayBindLater(platform, address, result)) throw bindError(owner, address, result);
    };
    return [{ kind: owner.kind, name: owner.name, address, bind }];
  }

  close(): void {
    this.closeSockets();
    this.address = undefined;
  }

  private closeSockets(): void {
    for (const socket of this.sockets ?? []) socket.close();
    this.sockets = undefined;
  }

  private adopt(sockets: Sockets): void {
    this.sockets = sockets;
    this.owner.serve(sockets);
  }

  /** Binds the live address, unless it is bound. Resolves to zero, or to a negated errno. */
  private async rebind(): Promise<number> {
    if (this.sockets || !this.address) return 0;
    const sockets = await this.owner.open(this.address);
    if (typeof sockets === "number") return sockets;
    this.adopt(sockets);
    return 0;
  }
}

/** Holds the clients that connect between prepare and commit. `release` passes them on, and `drop` closes them. */
function holdClients(server: Server): { release(): void; drop(): void } {
  const held: Socket[] = [];
  const hold = (client: Socket): void => {
    client.on("error", () => {});
    if (held.length < MAX_HELD_CLIENTS) held.push(client);
    else client.destroy();
  };
  server.on("connection", hold);
  return {
    release() {
      server.off("connection", hold);
      for (const client of held.splice(0)) server.emit("connection", client);
    },
    drop() {
      for (const client of held.splice(0)) client.destroy();
    },
  };
}
