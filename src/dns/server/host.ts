import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logger.ts";
import type { Resolution } from "../resolver.ts";

/** What the DNS server asks of the router around it. */
export interface DnsHost {
  readonly logger: Pick<Logger, "throttled" | "debug">;
  readonly platform: Pick<Platform, "peerOf">;
  resolve(hostname: string): Promise<Resolution>;
  hasRoute(name: string): boolean;
  mayRouteBelow(domain: string): boolean;
}
