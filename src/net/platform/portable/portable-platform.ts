import type { Server, Socket } from "node:net";
import { listInterfaceIps } from "../../../address/local-ips.ts";
import { formatAddress, type IpAddress, type SocketAddress } from "../../../address/socket-address.ts";
import { lacksZone } from "../../../address/zone.ts";
import { UserError } from "../../../text/user-error.ts";
import { isAddressAbsent, mayBeAbsent } from "../address-probe.ts";
import { BoundInterfaces } from "../bound-interfaces.ts";
import type { DatagramServer } from "../datagram-server.ts";
import { bindDgramServer } from "../dgram-server.ts";
import { EADDRINUSE, EADDRNOTAVAIL, EINVAL } from "../errno.ts";
import { assumeIdentity, findIdentity } from "../identity.ts";
import { parseNodeAddress } from "../node-socket.ts";
import {
  type Binding,
  isWildcard,
  type Platform,
  serverBinding,
  type TurnHandler,
  type WorkerHooks,
  type WorkerSettings,
} from "../platform.ts";
import type { Sockets } from "../sockets.ts";
import { portableAccounts } from "./accounts.ts";
import { openNodeServer } from "./listen.ts";
import { PortableSockets } from "./portable-sockets.ts";
import { WildcardDgramServer } from "./wildcard-dgram-server.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;

type WorkerClass = new (
  sockets: Sockets,
  settings: WorkerSettings,
  send: (message: unknown) => void,
) => TurnHandler;

/** Runs one worker on `node:net`, in the main thread's event loop. */
export class PortablePlatform implements Platform {
  readonly name = "portable";
  readonly maxWorkers = 1;
  readonly findIdentity = findIdentity.bind(null, portableAccounts);
  readonly assumeIdentity = assumeIdentity.bind(null, portableAccounts);
  private readonly sockets = new PortableSockets(() => this.scheduleTurn());
  private readonly interfaces = new BoundInterfaces(
    (zone) => listInterfaceIps()?.find(({ name, index }) => name === zone && index)?.index,
  );
  private turn = (): void => {};
  private isTurnScheduled = false;

  constructor(private readonly Worker: WorkerClass) {}

  startWorker(settings: WorkerSettings, { onMessage, onDeath }: WorkerHooks): (call: unknown) => void {
    const { events } = this.sockets;
    const worker = new this.Worker(this.sockets, settings, (message) =>
      queueMicrotask(() => onMessage(message)),
    );
    const calls: unknown[] = [];
    let timer: NodeJS.Timeout | undefined;
    let timerAt = Infinity;
    const onTimer = (): void => {
      timerAt = Infinity;
      this.scheduleTurn();
    };

    this.turn = () => {
      try {
        const now = performance.now();
        worker.beginTurn(now);
        // Closing a socket removes its events, so they are looked up one socket at a time.
        for (const socket of [...events.keys()]) {
          const ready = events.get(socket);
          events.delete(socket);
          if (ready !== undefined) worker.onEvent(socket, ready);
        }
        for (const call of calls.splice(0)) worker.onCall(call);
        const deadline = worker.endTurn();
        if (deadline <= now) this.scheduleTurn();
        else if (deadline < timerAt) {
          clearTimeout(timer);
          timerAt = deadline;
          timer = setTimeout(onTimer, Math.min(MAX_TIMER_MS, Math.ceil(deadline - now)));
        }
      } catch (error) {
        onDeath(error);
      }
    };
    return (call) => {
      calls.push(call);
      this.scheduleTurn();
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
    return this.interfaces.hasChanged(binding);
  }

  openServer(address: SocketAddress, ownerOnly = false): Promise<Server | number> {
    return this.bind({ ...serverBinding(address), ownerOnly });
  }

  openDatagramServer(address: IpAddress): Promise<DatagramServer | number> {
    return isWildcard(address.ip) ? WildcardDgramServer.open(address) : bindDgramServer(address, false);
  }

  /** Bun omits a link-local zone, so it is inferred if only one interface has the local IP. */
  peerOf({ remoteAddress, remotePort, localAddress }: Socket): SocketAddress {
    const [peer, local] = [parseNodeAddress(remoteAddress, remotePort), parseNodeAddress(localAddress)];
    if (peer.kind === "unix" || local.kind === "unix" || peer.clientZone || !lacksZone(peer.ip)) return peer;
    const [only, other] = listInterfaceIps()?.filter(({ ip, index }) => index && ip === local.ip) ?? [];
    return other ? peer : { ...peer, clientZone: only?.name };
  }

  sendUnixDatagram(): never {
    throw new Error("the portable engine has no unix datagram sockets");
  }

  private async bind(binding: Binding): Promise<Server | number> {
    const server = await openNodeServer(binding);
    // Deno reports an absent address as an invalid one.
    if (server === -EINVAL && mayBeAbsent(binding.address) && (await isAddressAbsent(binding.address)))
      return -EADDRNOTAVAIL;
    if (typeof server !== "number") this.interfaces.record(binding);
    return server;
  }

  private scheduleTurn(): void {
    if (this.isTurnScheduled) return;
    this.isTurnScheduled = true;
    setImmediate(() => {
      this.isTurnScheduled = false;
      this.turn();
    });
  }
}
