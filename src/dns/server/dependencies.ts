import type { Resolution } from "../../model/resolution.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logs/logger.ts";

export interface DnsDependencies {
  readonly logger: Pick<Logger, "throttled" | "debug">;
  readonly platform: Pick<Platform, "peerOf">;
  resolve(hostname: string): Promise<Resolution>;
  hasRoute(name: string): boolean;
  mayRouteBelow(domain: string): boolean;
}
