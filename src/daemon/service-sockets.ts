import type { Server } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { SocketAddress } from "../address/socket-address.ts";
import type { Change } from "../config/change.ts";
import type { DatagramServer } from "../net/datagram-server.ts";
import { EADDRINUSE } from "../net/errno.ts";
import { holdClients } from "./hold-clients.ts";

export interface SocketSource<Sockets> {
  /** A negative number is minus an errno. */
  open(address: SocketAddress): Promise<Sockets | number>;
  /** Starts to answer on them. */
  serve(sockets: Sockets): void;
  failure(address: SocketAddress, result: number): Error;
}

/** The sockets of one service. They are kept across reloads for as long as its address stays the same. */
export class ServiceSockets<Sockets extends [Server, ...DatagramServer[]]> {
  private readonly source: SocketSource<Sockets>;
  private bound?: { address: SocketAddress; sockets: Sockets };
  private restoring?: Promise<void>;

  constructor(source: SocketSource<Sockets>) {
    this.source = source;
  }

  /** Without an address, the service ends. Throws the source's failure if the address cannot be bound. */
  async prepare(address: SocketAddress | undefined): Promise<Change> {
    await this.restoring;
    const old = this.bound?.address;
    if (isDeepStrictEqual(address, old)) return { commit() {}, rollBack() {} };
    if (!address) return { commit: () => this.close(), rollBack() {} };

    let sockets = await this.source.open(address);
    // A move from 127.0.0.1:53 to port 53, say, collides with the old socket.
    if (sockets === -EADDRINUSE && old?.kind === "ip" && address.kind === "ip" && old.port === address.port) {
      this.close();
      sockets = await this.source.open(address);
    }
    if (typeof sockets === "number") {
      await this.restore(old);
      throw this.source.failure(address, sockets);
    }
    const fresh = sockets;
    const early = holdClients(fresh[0]);
    return {
      commit: () => {
        this.adopt(address, fresh);
        early.release();
      },
      rollBack: () => {
        early.drop();
        for (const socket of fresh) socket.close();
        this.restoring = this.restore(old);
      },
    };
  }

  close(): void {
    for (const socket of this.bound?.sockets ?? []) socket.close();
    this.bound = undefined;
  }

  private adopt(address: SocketAddress, sockets: Sockets): void {
    this.close();
    this.bound = { address, sockets };
    this.source.serve(sockets);
  }

  private async restore(address: SocketAddress | undefined): Promise<void> {
    if (this.bound || !address) return;
    const sockets = await this.source.open(address);
    if (typeof sockets !== "number") this.adopt(address, sockets);
  }
}
