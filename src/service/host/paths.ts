import { SERVICE_DIRECTORY } from "../../runtime.ts";

export const SERVICE_NAME = "sni-edge";

/** Declares the service's user. See sysusers.d(5). */
export const SYSUSERS_ENTRY = `u ${SERVICE_NAME} - "sni-edge router"\n`;

export const UNIT_FILE = "/etc/systemd/system/sni-edge.service";
export const SYSTEM_BINARY = "/usr/local/bin/sni-edge";
export const SYSUSERS_FILE = "/etc/sysusers.d/sni-edge.conf";
/** Adapts the package's unit to the file. It sorts first, so that the operator's drop-ins override it. */
export const DROP_IN_FILE = `${UNIT_FILE}.d/00-sni-edge.conf`;
export const PACKAGE_UNIT_FILE = "/usr/lib/systemd/system/sni-edge.service";
export const PACKAGE_BINARY = "/usr/bin/sni-edge";
export const CONFIG_DIR = "/etc/sni-edge";
export const LOG_DIR = "/var/log/sni-edge";
/** Holds the sockets that only root may reach. */
export const PRIVATE_DIR = `${SERVICE_DIRECTORY}/private`;

/** ProtectHome= hides these. */
export const HOME_DIRS = ["/home", "/root", "/run/user"];
/** PrivateTmp= hides these. */
export const TEMP_DIRS = ["/tmp", "/var/tmp"];
/** A reboot may empty these. */
export const VOLATILE_DIRS = [...TEMP_DIRS, "/run", "/var/run", "/dev"];
const PROGRAM_DIRS = ["/usr", "/bin", "/sbin", "/lib", "/lib64"];
/** If the service could write to a file in these, it might get root to run its code. */
export const SYSTEM_DIRS = [...PROGRAM_DIRS, "/etc", "/boot", "/run/systemd", "/proc", "/sys"];

export function isWithin(path: string, directories: readonly string[]): boolean {
  return directories.some((dir) => path === dir || path.startsWith(dir.endsWith("/") ? dir : `${dir}/`));
}
