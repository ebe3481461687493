import type { Server, Socket } from "node:net";
import type { DnsSettings } from "../../model/config.ts";
import type { DatagramServer, IncomingDatagram } from "../../net/platform/datagram-server.ts";
import { describeError } from "../../text/errors.ts";
import { QueryActivity } from "./activity.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { DnsResponder } from "./responder.ts";
import { serveTcpClient } from "./tcp-client.ts";

const MAX_TCP_CLIENTS = { total: 512, perKey: 128 };
const MAX_DENIED_TCP_CLIENTS = { total: 16, perKey: 4 };

/** The caller of `serve` closes the listening sockets. */
export class DnsServer {
  readonly activity = new QueryActivity();
  private readonly router: DnsDependencies;
  private readonly allowedClients = new ConcurrencyLimit(MAX_TCP_CLIENTS);
  /** Clients outside `dns.allow` have their own limit, so that they cannot crowd out the others. */
  private readonly deniedClients = new ConcurrencyLimit(MAX_DENIED_TCP_CLIENTS);
  private readonly connections = new Set<Socket>();
  private responder: DnsResponder;

  constructor(settings: DnsSettings, router: DnsDependencies) {
    this.router = router;
    this.responder = new DnsResponder(settings, router, this.activity);
  }

  /** Queries in progress finish under the old settings. */
  configure(settings: DnsSettings): void {
    this.responder = new DnsResponder(settings, this.router, this.activity);
  }

  serve(tcp: Server, udp: DatagramServer): void {
    const onError = (error: unknown): void =>
      this.warn("socket", `the DNS server's socket failed: ${describeError(error)}`);
    const answer = async ({ bytes, client, reply }: IncomingDatagram): Promise<void> => {
      const response = await this.responder.respond(bytes, client, "udp");
      if (response) reply(response);
    };
    tcp.on("connection", (socket) => this.accept(socket)).on("error", onError);
    udp.serve({ onDatagram: answer, onError });
  }

  closeClients(): void {
    for (const socket of this.connections) socket.destroy();
  }

  private accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    const client = this.router.platform.peerOf(socket);
    if (socket.destroyed || client.kind !== "ip") return void socket.destroy();
    const limit = this.responder.allows(client) ? this.allowedClients : this.deniedClients;
    if (!limit.tryAcquire(client.ip)) {
      this.warn("clients", `closed a DNS connection from ${client.ip}: too many are open`);
      return void socket.destroy();
    }
    this.connections.add(socket);
    socket.on("close", () => {
      this.connections.delete(socket);
      limit.release(client.ip);
    });
    serveTcpClient(socket, {
      respond: (query) => this.responder.respond(query, client, "tcp"),
      onPartialQuery: () =>
        this.responder.reportMalformed(client, "the connection ended in the middle of it"),
    });
  }

  private warn(key: string, message: string): void {
    this.router.logger.throttled("warning", `dns ${key}`, message);
  }
}
