import type { AccessLog, Config, Listener, LogDestination } from "../../model/config.ts";
import { listenerOfRouter } from "../../model/defaults.ts";

/** The result is used both in messages and as a map key. */
export function describeDestination(to: LogDestination): string {
  if (to.kind === "file") return to.path;
  return to.kind === "syslog" ? `syslog facility ${to.facility} at ${to.socket}` : to.kind;
}

export type LoggedConfig = Pick<Config, "log" | "listeners" | "routers">;

export function accessLogOf(listener: Listener, { log }: Pick<Config, "log">): AccessLog | undefined {
  return (listener.accessLog ?? log.access) || undefined;
}

export function logDestinationsOf(config: LoggedConfig): LogDestination[] {
  const listeners = [...config.listeners, ...config.routers.map(listenerOfRouter)];
  return [config.log.to, ...listeners.flatMap((listener) => accessLogOf(listener, config)?.to ?? [])];
}
