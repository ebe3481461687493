import type { Server } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { SocketAddress } from "../../address/socket-address.ts";
import type { Change } from "../../model/change.ts";
import { mayBeAbsent } from "../../net/platform/address-probe.ts";
import type { DatagramServer } from "../../net/platform/datagram-server.ts";
import { EADDRINUSE } from "../../net/platform/errno.ts";
import { type Platform, serverBinding } from "../../net/platform/platform.ts";
import type { Unbound } from "./address-watcher.ts";
import { mayWait } from "./bind-error.ts";
import { holdClients } from "./hold-clients.ts";

export interface SocketSource<Sockets> {
  kind: "stats" | "dns";
  /** A negative number is minus an errno. */
  open(address: SocketAddress): Promise<Sockets | number>;
  /** Starts to answer on them. */
  serve(sockets: Sockets): void;
  failure(address: SocketAddress, result: number): Error;
}

/** The sockets of one service. They are kept across reloads for as long as its address stays the same. */
export class ServiceSockets<Sockets extends [Server, ...DatagramServer[]]> {
  private readonly platform: Platform;
  private readonly source: SocketSource<Sockets>;
  /** That of the live configuration. Without `sockets`, the service waits for it. */
  private address?: SocketAddress;
  private sockets?: Sockets;
  private restoring?: Promise<unknown>;

  constructor(platform: Platform, source: SocketSource<Sockets>) {
    this.platform = platform;
    this.source = source;
  }

  /** Without an address, the service ends. Throws the source's failure if it can neither bind nor wait. */
  async prepare(address: SocketAddress | undefined): Promise<Change> {
    await this.restoring;
    if (!address) return { commit: () => this.close(), rollBack() {} };
    const old = this.address;
    if (isDeepStrictEqual(address, old) && (this.sockets || mayBeAbsent(address)))
      return { commit() {}, rollBack() {} };

    let sockets = await this.source.open(address);
    // A move from 127.0.0.1:53 to port 53, say, collides with the old socket.
    if (sockets === -EADDRINUSE && old?.kind === "ip" && address.kind === "ip" && old.port === address.port) {
      this.closeSockets();
      sockets = await this.source.open(address);
    }
    if (typeof sockets === "number" && !mayWait(this.platform, address, sockets)) {
      await this.restore();
      throw this.source.failure(address, sockets);
    }
    const fresh = typeof sockets === "number" ? undefined : sockets;
    const early = fresh && holdClients(fresh[0]);
    return {
      commit: () => {
        this.closeSockets();
        this.address = address;
        if (fresh) this.adopt(fresh);
        early?.release();
      },
      rollBack: () => {
        early?.drop();
        for (const socket of fresh ?? []) socket.close();
        this.restoring = this.restore();
      },
    };
  }

  listUnbound(): Unbound[] {
    const { address, source, platform } = this;
    if (!address || !mayBeAbsent(address)) return [];
    if (this.sockets && !platform.hasLostInterface(serverBinding(address))) return [];
    const bind = async (): Promise<void> => {
      await this.restoring;
      this.closeSockets();
      const result = await this.restore();
      if (result < 0 && !mayWait(platform, address, result)) throw source.failure(address, result);
    };
    return [{ kind: source.kind, name: source.kind, address, bind }];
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
    this.source.serve(sockets);
  }

  /** Binds the live address, unless it is bound. Resolves to zero, or to minus an errno. */
  private async restore(): Promise<number> {
    if (this.sockets || !this.address) return 0;
    const sockets = await this.source.open(this.address);
    if (typeof sockets === "number") return sockets;
    this.adopt(sockets);
    return 0;
  }
}
