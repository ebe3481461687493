import type { AccessLog, Config, Listener, LogDestination } from "../../model/config.ts";

/** The result is used both in messages and as a map key. */
export function describeDestination(to: LogDestination): string {
  if (to.kind === "file") return to.path;
  return to.kind === "syslog" ? `syslog facility ${to.facility} at ${to.socket}` : to.kind;
}

export function accessLogOf(listener: Listener, { log }: Pick<Config, "log">): AccessLog | undefined {
  return (listener.accessLog ?? log.access) || undefined;
}

export function logDestinationsOf(config: Pick<Config, "log" | "listeners">): LogDestination[] {
  return [config.log.to, ...config.listeners.flatMap((listener) => accessLogOf(listener, config)?.to ?? [])];
}
