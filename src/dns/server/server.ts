import type { Server, Socket } from "node:net";
import type { DnsSettings } from "../../model/config.ts";
import type { Datagram, DatagramServer } from "../../net/platform/datagram-server.ts";
import { describeError } from "../../text/errors.ts";
import { QueryActivity } from "./activity.ts";
import { ConcurrencyLimit } from "./concurrency-limit.ts";
import type { DnsDependencies } from "./dependencies.ts";
import { Responder } from "./responder.ts";
import { serveTcpClient } from "./tcp-client.ts";

const MAX_TCP_CLIENTS = { all: 512, each: 128 };
const MAX_TCP_STRANGERS = { all: 16, each: 4 };

/** The embedded DNS server. Whoever gives it sockets also closes them. */
export class DnsServer {
  readonly activity = new QueryActivity();
  private readonly host: DnsDependencies;
  private readonly tcpClients = new ConcurrencyLimit(MAX_TCP_CLIENTS);
  /** Apart, so that those who will be refused cannot take the places of the others. */
  private readonly tcpStrangers = new ConcurrencyLimit(MAX_TCP_STRANGERS);
  private readonly connections = new Set<Socket>();
  private responder: Responder;

  constructor(settings: DnsSettings, host: DnsDependencies) {
    this.host = host;
    this.responder = new Responder(settings, host, this.activity);
  }

  /** Queries under way end under the old settings, and connections to the old upstream when they fall idle. */
  configure(settings: DnsSettings): void {
    this.responder = new Responder(settings, this.host, this.activity);
  }

  serve(tcp: Server, udp: DatagramServer): void {
    tcp.on("connection", (socket) => this.accept(socket)).on("error", (error) => this.report(error));
    udp.serve({
      onDatagram: (datagram) => void this.receive(datagram),
      onError: (error) => this.report(error),
    });
  }

  closeClients(): void {
    for (const socket of this.connections) socket.destroy();
  }

  private async receive({ bytes, client, reply }: Datagram): Promise<void> {
    const response = await this.responder.respond(bytes, client, "udp");
    if (response) reply(response);
  }

  private accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    const client = this.host.platform.peerOf(socket);
    if (socket.destroyed || client.kind !== "ip") return void socket.destroy();
    const tally = this.responder.admits(client) ? this.tcpClients : this.tcpStrangers;
    if (!tally.tryAcquire(client.ip)) {
      this.host.logger.throttled(
        "warning",
        "dns clients",
        `closed a DNS connection from ${client.ip}: too many are open`,
      );
      return void socket.destroy();
    }
    this.connections.add(socket);
    socket.on("close", () => {
      this.connections.delete(socket);
      tally.release(client.ip);
    });
    serveTcpClient(socket, {
      respond: (query) => this.responder.respond(query, client, "tcp"),
      onCutOff: () => this.responder.reportMalformed(client, "the connection ended in the middle of it"),
    });
  }

  private report(error: unknown): void {
    this.host.logger.throttled(
      "warning",
      "dns socket",
      `the DNS server's socket failed: ${describeError(error)}`,
    );
  }
}
