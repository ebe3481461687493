// The schema's defaults as parts of the model, for code that has no file to read them from.

import type { SocketAddress } from "../address/socket-address.ts";
import type { HealthCheck, JoinedRouter, Listener, LogSettings } from "./config.ts";
import { HTTPS_PORT } from "./constants.ts";
import { logSchema } from "./schema/file.ts";
import { healthSchema } from "./schema/health.ts";
import { listenerSchema } from "./schema/listener.ts";

export const DEFAULT_HEALTH: Readonly<HealthCheck> = healthSchema.toSettings();
export const DEFAULT_LOG: Readonly<LogSettings> = {
  ...logSchema.toSettings(),
  access: { to: logSchema.defaults.to },
};

export function implicitListener(): Listener {
  return listenerAt({ kind: "ip", ip: "::", port: HTTPS_PORT });
}

/** Makes a listener with the default settings, so that a service's address can be compared with those of listeners. */
export function listenerAt(address: SocketAddress): Listener {
  return { name: "https", address, ...listenerSchema.toSettings() };
}

/** Makes the listener under which a site counts and logs the clients that a router sends it. It has no socket. */
export function listenerOfRouter({ name }: Pick<JoinedRouter, "name">): Listener {
  return {
    ...listenerAt({ kind: "unix", path: "" }),
    name: `router:${name}`,
    protocol: "tcp",
    isRouter: true,
  };
}
