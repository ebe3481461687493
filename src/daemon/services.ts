import type { Change } from "../config/change.ts";
import type { Config } from "../config/model.ts";
import type { DnsActivity } from "../control/messages.ts";
import type { ServiceHost } from "./service-host.ts";

/** The servers that run on the main thread: statistics and DNS. */
export class Services {
  constructor(_host: ServiceHost) {}

  get dnsActivity(): DnsActivity | undefined {
    return undefined;
  }

  async prepare(_config: Config): Promise<Change> {
    return { commit() {}, rollBack() {} };
  }

  close(): void {}
}
