// The runtime does not say which address a datagram was sent to, and a client ignores a reply from any other. So each
// of the machine's addresses gets its own socket, and a wildcard socket catches the rest.
import { isIpv6 } from "../../../address/ip.ts";
import { listInterfaceIps } from "../../../address/local-ips.ts";
import type { IpAddress } from "../../../address/socket-address.ts";
import type { DatagramHooks, DatagramServer, IncomingDatagram } from "../datagram-server.ts";
import { bindDgramServer, type DgramServer } from "../dgram-server.ts";

export class WildcardDgramServer implements DatagramServer {
  /** A link-local key has its interface index as a zone, so that a recreated interface gets a new socket. */
  private readonly byIp = new Map<string, DgramServer>();
  private scanning?: Promise<Map<string, DgramServer>>;
  private hooks?: DatagramHooks;
  private closed = false;

  /** Resolves to minus an errno on failure. */
  static async open(address: IpAddress): Promise<DatagramServer | number> {
    // A bind with `reuseAddr` would not notice another program on the port, so an exclusive bind goes first.
    const probe = await bindDgramServer(address, false);
    if (typeof probe === "number") return probe;
    await closeServer(probe);
    const wildcard = await bindDgramServer(address, true);
    if (typeof wildcard === "number") return wildcard;
    const server = new WildcardDgramServer(address, wildcard);
    await server.scan();
    return server;
  }

  private constructor(
    private readonly address: IpAddress,
    private readonly wildcard: DgramServer,
  ) {}

  serve(hooks: DatagramHooks): void {
    this.hooks = hooks;
    for (const server of this.byIp.values()) server.serve(hooks);
    this.wildcard.serve({ ...hooks, onDatagram: (datagram) => void this.receiveOnWildcard(datagram, hooks) });
  }

  close(callback?: () => void): void {
    this.closed = true;
    const servers = [this.wildcard, ...this.byIp.values()];
    this.byIp.clear();
    void Promise.all(servers.map(closeServer)).then(callback);
  }

  /** The datagram was probably sent to a new address. Every new socket replies, and the client picks the right one. */
  private async receiveOnWildcard(datagram: IncomingDatagram, hooks: DatagramHooks): Promise<void> {
    this.scanning ??= this.scan().finally(() => {
      this.scanning = undefined;
    });
    const { ip, port, clientZone } = datagram.client;
    const added = [...(await this.scanning)].filter(([localIp]) => isIpv6(localIp) === isIpv6(ip));
    const reply = (bytes: Buffer): void => {
      for (const [, server] of added) server.send(bytes, clientZone ? `${ip}%${clientZone}` : ip, port);
      datagram.reply(bytes);
    };
    hooks.onDatagram({ ...datagram, reply });
  }

  /** Opens and closes sockets to match the machine's addresses. Returns those that it opened. */
  private async scan(): Promise<Map<string, DgramServer>> {
    const added = new Map<string, DgramServer>();
    const ips = listInterfaceIps()?.filter(({ ip }) => isIpv6(this.address.ip) || !isIpv6(ip));
    if (!ips) return added;
    const wanted = new Map(
      ips.map(({ ip, name, index }) => (index ? [`${ip}%${index}`, `${ip}%${name}`] : [ip, ip])),
    );
    for (const [key, server] of this.byIp) {
      if (!wanted.has(key) && this.byIp.delete(key)) server.close();
    }
    for (const [key, ip] of wanted) {
      if (this.byIp.has(key)) continue;
      const server = await bindDgramServer({ ...this.address, ip }, true);
      if (typeof server === "number") continue;
      if (this.closed) {
        server.close();
        break;
      }
      this.byIp.set(key, server);
      added.set(key, server);
      if (this.hooks) server.serve(this.hooks);
    }
    return added;
  }
}

function closeServer(server: DgramServer): Promise<void> {
  return new Promise((resolve) => server.close(resolve));
}
