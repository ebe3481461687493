import { zoneOf } from "../../address/zone.ts";
import { listEndpoints } from "../../control/waiting.ts";
import type { Identity } from "../../net/platform/platform.ts";
import type { Daemon } from "../daemon.ts";

const FIRST_UNPRIVILEGED_PORT = 1024;

/** Becomes the configured user for good, keeping only the capabilities that the configuration needs. */
export async function dropRoot({ router, platform }: Daemon, identity: Identity): Promise<void> {
  const { config, workers } = router;
  const transparent =
    process.getuid?.() === 0 && identity.uid !== 0 && config.routes.some(({ source }) => source === "client");
  // A link-local address cannot be bound in advance, and is bound again whenever its interface is recreated.
  const bindsLowPortLater = listEndpoints(config).some(
    ({ address }) => zoneOf(address.ip) !== undefined && address.port < FIRST_UNPRIVILEGED_PORT,
  );
  const keepLowPorts = config.keepLowPorts || bindsLowPortLater;
  // Capabilities belong to threads, so each worker must keep its own across the change of user.
  if (transparent) await workers.call("keepTransparency", "before");
  platform.assumeIdentity({ ...identity, keepLowPorts }, transparent);
  if (transparent) await workers.call("keepTransparency", "after");
}
