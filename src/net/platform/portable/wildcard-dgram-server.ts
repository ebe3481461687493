// The runtime cannot tell which address a datagram was sent to, and a client ignores a reply from any other.
// So each of the machine's addresses gets a socket of its own, beside the one for all the rest.
import { isIpv6 } from "../../../address/ip.ts";
import { listInterfaceIps } from "../../../address/local-ips.ts";
import type { IpAddress } from "../../../address/socket-address.ts";
import type { Datagram, DatagramHooks, DatagramServer } from "../datagram-server.ts";
import type { DgramServer } from "./dgram-server.ts";
import { bindDgramServer } from "./listen.ts";

export class WildcardDgramServer implements DatagramServer {
  private readonly address: IpAddress;
  private readonly rest: DgramServer;
  /** By IP, with the number of its interface as a zone if it is link-local. */
  private readonly byIp = new Map<string, DgramServer>();
  private scanning?: Promise<Map<string, DgramServer>>;
  private hooks?: DatagramHooks;
  private closed = false;

  /** A negative number is minus an errno. */
  static async open(address: IpAddress): Promise<DatagramServer | number> {
    // A socket that shares its port would not notice a program that has it already.
    const alone = await bindDgramServer(address, false);
    if (typeof alone === "number") return alone;
    await new Promise<void>((resolve) => alone.close(resolve));
    const rest = await bindDgramServer(address, true);
    if (typeof rest === "number") return rest;
    const server = new WildcardDgramServer(address, rest);
    await server.scan();
    return server;
  }

  private constructor(address: IpAddress, rest: DgramServer) {
    this.address = address;
    this.rest = rest;
  }

  serve(hooks: DatagramHooks): void {
    this.hooks = hooks;
    for (const server of this.byIp.values()) server.serve(hooks);
    this.rest.serve({ ...hooks, onDatagram: (datagram) => void this.receiveStray(datagram, hooks) });
  }

  close(callback?: () => void): void {
    this.closed = true;
    const servers = [this.rest, ...this.byIp.values()];
    this.byIp.clear();
    void Promise.all(servers.map((it) => new Promise<void>((resolve) => it.close(resolve)))).then(callback);
  }

  /** It was probably sent to an address that is new. Each of those replies, and the client takes the right one. */
  private async receiveStray(datagram: Datagram, hooks: DatagramHooks): Promise<void> {
    this.scanning ??= this.scan().finally(() => {
      this.scanning = undefined;
    });
    const { ip, port, clientZone } = datagram.client;
    const fresh = [...(await this.scanning)].filter(([own]) => isIpv6(own) === isIpv6(ip));
    const reply = (bytes: Buffer): void => {
      for (const [, server] of fresh) server.send(bytes, clientZone ? `${ip}%${clientZone}` : ip, port);
      datagram.reply(bytes);
    };
    hooks.onDatagram({ ...datagram, reply });
  }

  /** Follows the machine's addresses, and returns the sockets that it has added. */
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
