import type { AccessLog, LogDestination, LogSettings } from "../../model/config.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import { logSchema } from "../../model/schema/file.ts";
import type { Scope } from "./scope.ts";

export type LogKeys = NonNullable<FileKeys["log"]>;

export function buildLog(keys: LogKeys, scope: Scope): LogSettings {
  const settings = logSchema.toSettings(keys);
  const access = buildAccessLog(keys.access ?? logSchema.defaults.access, keys, scope);
  return { ...settings, to: resolvePaths(settings.to, keys, scope), access };
}

/** `true` means the place in `log.access`, or else `log.to`. */
export function buildAccessLog(
  written: boolean | LogDestination,
  keys: LogKeys,
  scope: Scope,
): AccessLog | false {
  if (written === false) return false;
  const inherited = typeof keys.access === "object" ? keys.access : (keys.to ?? logSchema.defaults.to);
  const to = resolvePaths(written === true ? inherited : written, keys, scope);
  return keys.template === undefined ? { to } : { to, template: keys.template };
}

function resolvePaths(to: LogDestination, { syslog_socket }: LogKeys, scope: Scope): LogDestination {
  if (to.kind === "file") return { ...to, path: scope.resolvePath(to.path) };
  return to.kind === "syslog" && syslog_socket ? { ...to, socket: scope.resolvePath(syslog_socket) } : to;
}
