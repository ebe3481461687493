import type { Server } from "node:net";
import { isDeepStrictEqual } from "node:util";
import type { IpAddress } from "../../address/socket-address.ts";
import type { QueryActivity } from "../../dns/server/activity.ts";
import type { DnsDependencies } from "../../dns/server/dependencies.ts";
import { mayMatchBelow } from "../../dns/server/may-match-below.ts";
import type { DnsServer } from "../../dns/server/server.ts";
import type { Config, DnsSettings, Route } from "../../model/config.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import type { DatagramServer } from "../../net/platform/datagram-server.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logs/logger.ts";
import type { Router } from "../router/router.ts";
import type { Service } from "../sockets/service-sockets.ts";
import { ServiceSockets } from "../sockets/service-sockets.ts";

type TcpAndUdp = [Server, DatagramServer];

export class DnsService implements Service {
  readonly sockets: ServiceSockets<TcpAndUdp>;
  private readonly dependencies: DnsDependencies;
  private server?: DnsServer;
  private settings?: DnsSettings;

  constructor(platform: Platform, logger: Logger, router: Router) {
    this.dependencies = {
      platform,
      logger,
      resolve: router.probeDependencies.resolve,
      hasRoute: (name) => forwardsName(router, name),
      mayRouteBelow: (domain) => router.config.routes.some((route) => mayForwardBelow(route, domain)),
    };
    this.sockets = new ServiceSockets<TcpAndUdp>(platform, {
      kind: "dns",
      name: "dns",
      open: (address) => openTcpAndUdp(platform, address as IpAddress),
      serve: ([tcp, udp]) => this.server?.serve(tcp, udp),
    });
  }

  /** This is undefined while the DNS server is off. */
  get activity(): QueryActivity | undefined {
    return this.settings && this.server?.activity;
  }

  async prepare({ dns }: Config): Promise<PreparedChange> {
    if (dns)
      this.server ??= new (await import("../../dns/server/server.ts")).DnsServer(dns, this.dependencies);
    const sockets = await this.sockets.prepare(dns?.address);
    return {
      rollBack: sockets.rollBack,
      commit: () => {
        if (!dns) this.server?.closeClients();
        else if (!isDeepStrictEqual(dns, this.settings)) this.server?.configure(dns);
        this.settings = dns;
        sockets.commit();
      },
    };
  }
}

async function openTcpAndUdp(platform: Platform, address: IpAddress): Promise<TcpAndUdp | number> {
  const udp = await platform.openDatagramServer(address);
  if (typeof udp === "number") return udp;
  const tcp = await platform.openServer(address);
  if (typeof tcp !== "number") return [tcp, udp];
  await new Promise<void>((resolve) => udp.close(resolve));
  return tcp;
}

/** Says whether the best match for the name is a route that forwards it, and is not a default. */
function forwardsName({ routeTable, config }: Router, name: string): boolean {
  let forwards = false;
  routeTable.visitMatches(name, ({ rule, routes }) => {
    forwards = rule !== "default" && routes.some((position) => config.routes[position]?.action === "forward");
    return true;
  });
  return forwards;
}

function mayForwardBelow({ enabled, action, match }: Route, domain: string): boolean {
  if (!enabled || action !== "forward" || match.kind === "default") return false;
  if (match.kind === "regex") return true;
  return (match.kind === "host" ? match.hosts : match.patterns).some((glob) => mayMatchBelow(glob, domain));
}
