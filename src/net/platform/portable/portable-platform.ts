import type { Server } from "node:net";
import { listInterfaceIps } from "../../../address/local-ips.ts";
import { formatAddress, type IpAddress, type SocketAddress } from "../../../address/socket-address.ts";
import { UserError } from "../../../text/user-error.ts";
import type { Call, WorkerSettings } from "../../worker/messages.ts";
import { Engine } from "../../worker/worker-core.ts";
import { isAbsent, mayBeAbsent } from "../address-probe.ts";
import type { DatagramServer } from "../datagram-server.ts";
import { EADDRINUSE, EADDRNOTAVAIL, EINVAL } from "../errno.ts";
import { InterfaceTies } from "../interface-ties.ts";
import { type Binding, isWildcard, type Platform, serverBinding, type WorkerHooks } from "../platform.ts";
import { assumeIdentity, findIdentity } from "./identity.ts";
import { bindDgramServer, listen } from "./listen.ts";
import { peerOf } from "./peer.ts";
import { PortableSockets } from "./portable-sockets.ts";
import { WildcardDgramServer } from "./wildcard-dgram-server.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** One worker on `node:net`, which takes its turns on the main thread's event loop. */
export class PortablePlatform implements Platform {
  readonly name = "portable";
  readonly maxWorkers = 1;
  readonly findIdentity = findIdentity;
  readonly assumeIdentity = assumeIdentity;
  readonly peerOf = peerOf;
  private readonly sockets = new PortableSockets(() => this.wake());
  private readonly ties = new InterfaceTies(
    (zone) => listInterfaceIps()?.find(({ name, index }) => name === zone && index)?.index,
  );
  private turn = (): void => {};
  private awake = false;

  startWorker(settings: WorkerSettings, { onMessage, onDeath }: WorkerHooks): (call: Call) => void {
    const { events } = this.sockets;
    const engine = new Engine(this.sockets, settings, (message) => queueMicrotask(() => onMessage(message)));
    const calls: Call[] = [];
    let timer: NodeJS.Timeout | undefined;
    let timerAt = Number.POSITIVE_INFINITY;
    const ring = (): void => {
      timerAt = Number.POSITIVE_INFINITY;
      this.wake();
    };

    const work = (now: number): number => {
      engine.beginTurn(now);
      // Closing a socket removes its events, so each is looked up when its turn comes.
      for (const socket of [...events.keys()]) {
        const ready = events.get(socket);
        if (events.delete(socket)) engine.onEvent(socket, ready as number);
      }
      for (const call of calls.splice(0)) engine.receive(call);
      return engine.endTurn();
    };
    this.turn = () => {
      try {
        const now = performance.now();
        const deadline = work(now);
        if (deadline <= now) this.wake();
        else if (deadline < timerAt) {
          clearTimeout(timer);
          timerAt = deadline;
          timer = setTimeout(ring, Math.min(MAX_TIMER_MS, Math.ceil(deadline - now)));
        }
      } catch (error) {
        onDeath(error);
      }
    };
    return (call) => {
      calls.push(call);
      this.wake();
    };
  }

  async listen(binding: Binding, replaced: readonly Binding[]): Promise<number> {
    const server = await this.bind(binding);
    if (server === -EADDRINUSE && replaced.length > 0) {
      throw new UserError(
        `${formatAddress(binding.address)} is in use, and the portable engine cannot share a port with the listener that is leaving it. Restart the router.`,
      );
    }
    return typeof server === "number" ? server : this.sockets.addListener(server);
  }

  closeListener(socket: number): void {
    this.sockets.removeListener(socket);
  }

  hasLostInterface(binding: Binding): boolean {
    return this.ties.isBroken(binding);
  }

  openServer(address: SocketAddress, ownerOnly = false): Promise<Server | number> {
    return this.bind({ ...serverBinding(address), ownerOnly });
  }

  openDatagramServer(address: IpAddress): Promise<DatagramServer | number> {
    return isWildcard(address.ip) ? WildcardDgramServer.open(address) : bindDgramServer(address, false);
  }

  sendUnixDatagram(): never {
    throw new Error("the portable engine has no unix datagram sockets");
  }

  private async bind(binding: Binding): Promise<Server | number> {
    const server = await listen(binding);
    // Deno reports an absent address as an invalid one.
    if (server === -EINVAL && mayBeAbsent(binding.address) && (await isAbsent(binding.address)))
      return -EADDRNOTAVAIL;
    if (typeof server !== "number") this.ties.note(binding);
    return server;
  }

  private wake(): void {
    if (this.awake) return;
    this.awake = true;
    setImmediate(() => {
      this.awake = false;
      this.turn();
    });
  }
}
