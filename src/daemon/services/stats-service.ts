import type { Server } from "node:net";
import type { Config } from "../../model/config.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { StatsDependencies, StatsServer } from "../../stats/server.ts";
import type { Service } from "../sockets/service-sockets.ts";
import { ServiceSockets } from "../sockets/service-sockets.ts";

export class StatsService implements Service {
  readonly sockets: ServiceSockets<[Server]>;
  private readonly dependencies: StatsDependencies;
  private server?: StatsServer;

  constructor(platform: Platform, dependencies: StatsDependencies) {
    this.dependencies = dependencies;
    this.sockets = new ServiceSockets<[Server]>(platform, {
      kind: "stats",
      name: "stats",
      open: (address) => platform.openServer(address).then((tcp) => (typeof tcp === "number" ? tcp : [tcp])),
      serve: ([tcp]) => this.server?.serve(tcp),
    });
  }

  async prepare({ stats }: Config): Promise<PreparedChange> {
    if (stats) this.server ??= new (await import("../../stats/server.ts")).StatsServer(this.dependencies);
    const sockets = await this.sockets.prepare(stats?.address);
    return {
      rollBack: sockets.rollBack,
      commit: () => {
        if (stats) this.server?.configure(stats);
        else this.server?.closeClients();
        sockets.commit();
      },
    };
  }
}
