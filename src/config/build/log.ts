import type { AccessLog, LogDestination, LogSettings } from "../../model/config.ts";
import { DEFAULT_LOG } from "../../model/defaults.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import type { Scope } from "./scope.ts";

export type LogKeys = NonNullable<FileKeys["log"]>;

export function buildLog(keys: LogKeys, scope: Scope): LogSettings {
  const { format = DEFAULT_LOG.format, level = DEFAULT_LOG.level, access = true } = keys;
  return {
    to: locate(keys.to ?? DEFAULT_LOG.to, keys, scope),
    access: buildAccessLog(access, keys, scope),
    format,
    level,
  };
}

/** `true` stands for wherever the router's other lines go. */
export function buildAccessLog(
  written: boolean | LogDestination,
  keys: LogKeys,
  scope: Scope,
): AccessLog | false {
  if (written === false) return false;
  const usual = typeof keys.access === "object" ? keys.access : (keys.to ?? DEFAULT_LOG.to);
  const to = locate(written === true ? usual : written, keys, scope);
  return keys.template === undefined ? { to } : { to, template: keys.template };
}

function locate(to: LogDestination, { syslog_socket }: LogKeys, scope: Scope): LogDestination {
  if (to.kind === "file") return { ...to, path: scope.resolvePath(to.path) };
  return to.kind === "syslog" && syslog_socket ? { ...to, socket: scope.resolvePath(syslog_socket) } : to;
}
