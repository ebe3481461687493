import type { Server } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { IpAddress } from "../../address/socket-address.ts";
import type { DnsActivity } from "../../dns/server/activity.ts";
import type { DnsServer } from "../../dns/server/server.ts";
import type { Change } from "../../model/change.ts";
import type { Config, DnsSettings } from "../../model/config.ts";
import { DNS_PORT } from "../../model/defaults.ts";
import type { DatagramServer } from "../../net/platform/datagram-server.ts";
import { EADDRINUSE } from "../../net/platform/errno.ts";
import type { StatsServer } from "../../stats/server.ts";
import { UserError } from "../../text/user-error.ts";
import type { Unbound } from "../sockets/address-watcher.ts";
import { bindError } from "../sockets/bind-error.ts";
import { ServiceSockets } from "../sockets/service-sockets.ts";
import type { ServiceHost } from "./service.ts";

const RESOLVED_HINT =
  "If it is systemd-resolved, set dns.listen to one address, such as 192.168.1.2:53, or set DNSStubListener=no in /etc/systemd/resolved.conf.";

/** The servers that run on the main thread: statistics and DNS. Each is loaded only if it is configured. */
export class Services {
  private readonly host: ServiceHost;
  private dns?: DnsServer;
  private dnsSettings?: DnsSettings;
  private stats?: StatsServer;

  private readonly dnsSockets: ServiceSockets<[Server, DatagramServer]>;
  private readonly statsSockets: ServiceSockets<[Server]>;

  constructor(host: ServiceHost) {
    const { platform } = host;
    this.host = host;
    this.dnsSockets = new ServiceSockets<[Server, DatagramServer]>(platform, {
      kind: "dns",
      open: (address) => this.openBoth(address as IpAddress),
      serve: ([tcp, udp]) => this.dns?.serve(tcp, udp),
      failure(address, result) {
        const error = bindError("the DNS server", address, result);
        const likelyResolved = result === -EADDRINUSE && address.kind === "ip" && address.port === DNS_PORT;
        return likelyResolved ? new UserError(`${error.message} ${RESOLVED_HINT}`) : error;
      },
    });
    this.statsSockets = new ServiceSockets<[Server]>(platform, {
      kind: "stats",
      open: (address) => platform.openServer(address).then((it) => (typeof it === "number" ? it : [it])),
      serve: ([server]) => this.stats?.serve(server),
      failure: (address, result) => bindError("the statistics page", address, result),
    });
  }

  get dnsActivity(): DnsActivity | undefined {
    return this.dnsSettings && this.dns?.activity;
  }

  /** Throws a UserError, having changed nothing, if an address cannot be bound. */
  async prepare({ dns, stats }: Config): Promise<Change> {
    if (dns) this.dns ??= new (await import("../../dns/server/server.ts")).DnsServer(dns, this.host);
    if (stats) this.stats ??= new (await import("../../stats/server.ts")).StatsServer(this.host);
    const dnsChange = await this.dnsSockets.prepare(dns?.address);
    const statsChange = await this.statsSockets.prepare(stats?.address).catch((error) => {
      dnsChange.rollBack();
      throw error;
    });
    return {
      commit: () => {
        if (dns && !isDeepStrictEqual(dns, this.dnsSettings)) this.dns?.configure(dns);
        if (stats) this.stats?.configure(stats);
        else this.stats?.closeClients();
        if (!dns) this.dns?.closeClients();
        this.dnsSettings = dns;
        dnsChange.commit();
        statsChange.commit();
      },
      rollBack() {
        dnsChange.rollBack();
        statsChange.rollBack();
      },
    };
  }

  listUnbound(): Unbound[] {
    return [...this.dnsSockets.listUnbound(), ...this.statsSockets.listUnbound()];
  }

  close(): void {
    this.dnsSockets.close();
    this.statsSockets.close();
  }

  private async openBoth(address: IpAddress): Promise<[Server, DatagramServer] | number> {
    const udp = await this.host.platform.openDatagramServer(address);
    if (typeof udp === "number") return udp;
    const tcp = await this.host.platform.openServer(address);
    if (typeof tcp !== "number") return [tcp, udp];
    await new Promise<void>((resolve) => udp.close(resolve));
    return tcp;
  }
}
