import type { Socket as DatagramSocket, RemoteInfo } from "node:dgram";
import type { Server, Socket } from "node:net";
import { parseIp } from "../../address/ip.ts";
import type { DnsSettings } from "../../config/model.ts";
import { describeError } from "../../text/errors.ts";
import { Activity } from "./activity.ts";
import type { DnsHost } from "./host.ts";
import { Responder } from "./responder.ts";
import { Tally } from "./tally.ts";
import { serveTcpClient } from "./tcp-client.ts";

const MAX_TCP_CLIENTS = { all: 512, each: 128 };
const MAX_TCP_STRANGERS = { all: 16, each: 4 };

/** The embedded DNS server. Whoever gives it sockets also closes them. */
export class DnsServer {
  readonly activity = new Activity();
  private readonly host: DnsHost;
  private readonly tcpClients = new Tally(MAX_TCP_CLIENTS);
  /** Apart, so that those who will be refused cannot take the places of the others. */
  private readonly tcpStrangers = new Tally(MAX_TCP_STRANGERS);
  private readonly connections = new Set<Socket>();
  private responder: Responder;

  constructor(settings: DnsSettings, host: DnsHost) {
    this.host = host;
    this.responder = new Responder(settings, host, this.activity);
  }

  /** Queries under way end under the old settings, and connections to the old upstream when they fall idle. */
  configure(settings: DnsSettings): void {
    this.responder = new Responder(settings, this.host, this.activity);
  }

  serve(tcp: Server, udp: DatagramSocket): void {
    tcp.on("connection", (socket) => this.accept(socket)).on("error", (error) => this.report(error));
    udp.on("message", (bytes, peer) => void this.receive(udp, bytes, peer));
    udp.on("error", (error) => this.report(error));
  }

  closeClients(): void {
    for (const socket of this.connections) socket.destroy();
  }

  private async receive(udp: DatagramSocket, bytes: Buffer, { address, port }: RemoteInfo): Promise<void> {
    const reply = await this.responder.respond(bytes, clientIp(address), "udp");
    try {
      if (reply) udp.send(reply, port, address, (error) => error && this.report(error));
    } catch {
      // A reload has closed the socket, or the query came from port 0.
    }
  }

  private accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    if (socket.destroyed || socket.remoteAddress === undefined) return void socket.destroy();
    const client = clientIp(socket.remoteAddress);
    const tally = this.responder.admits(client) ? this.tcpClients : this.tcpStrangers;
    if (!tally.enter(client)) {
      this.host.logger.throttled(
        "warning",
        "dns clients",
        `closed a DNS connection from ${client}: too many are open`,
      );
      return void socket.destroy();
    }
    this.connections.add(socket);
    socket.on("close", () => {
      this.connections.delete(socket);
      tally.leave(client);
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

/** Without the zone of a link-local address, and as IPv4 if it is mapped. */
function clientIp(address: string): string {
  return parseIp(address.replace(/%.*/, "")) ?? "::";
}
