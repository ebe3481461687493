// The schema's defaults as parts of the model, for code that has no file to read them from.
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

export function implicitListener(): Listener {
  return {
    name: "https",
    address: { kind: "ip", ip: "::", port: HTTPS_PORT },
    ...listenerSchema.toSettings(),
  };
}
