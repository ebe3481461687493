import type { BackendRow, RouteRow, Status } from "../../control/messages.ts";
import type { Resolution } from "../../model/resolution.ts";
import type { Platform } from "../../net/platform/platform.ts";
import type { Logger } from "../../telemetry/logger.ts";

/** What the statistics page and the DNS server can ask of the router around them. */
export interface ServiceHost {
  readonly logger: Logger;
  readonly platform: Platform;
  resolve(hostname: string): Promise<Resolution>;
  /** Whether a route other than a default takes the normalized name, and forwards it. */
  hasRoute(name: string): boolean;
  /** Whether `hasRoute` might be true of some name below the domain. It looks at every route. */
  mayRouteBelow(domain: string): boolean;
  /** Cheap, unlike `status`. */
  state(): Status["state"];
  status(): Status;
  /** In file order. Each row is made as it is asked for, and has no `spark`. */
  routes(): Iterable<RouteRow>;
  backends(): Iterable<BackendRow>;
}
