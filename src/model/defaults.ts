// The schema's defaults as parts of the model, for code that has no file to read them from.

import type { SocketAddress } from "../address/socket-address.ts";
import type { HealthCheck, Listener, LogSettings } from "./config.ts";
import { HTTPS_PORT } from "./constants.ts";
import { logSchema } from "./schema/file.ts";
import { healthSchema } from "./schema/health.ts";
import { listenerSchema } from "./schema/listener.ts";

export const DEFAULT_HEALTH: Readonly<HealthCheck> = healthSchema.toSettings();
export const DEFAULT_LOG: Readonly<LogSettings> = {
  ...logSchema.toSettings(),
  access: { to: logSchema.defaults.to },
};

/** With another address, this lets a service be compared with the listeners. */
export function implicitListener(
  address: SocketAddress = { kind: "ip", ip: "::", port: HTTPS_PORT },
): Listener {
  return { name: "https", address, ...listenerSchema.toSettings() };
}
