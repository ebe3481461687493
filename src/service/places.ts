import { SERVICE_DIRECTORY } from "../runtime.ts";

/** The name of the unit, its user and its directories. */
export const NAME = "sni-edge";

export const UNIT_FILE = `/etc/systemd/system/${NAME}.service`;
export const SYSTEM_BINARY = `/usr/local/bin/${NAME}`;
export const CONFIG_DIRECTORY = `/etc/${NAME}`;
export const LOG_DIRECTORY = `/var/log/${NAME}`;
/** Holds the sockets that only root may reach. */
export const PRIVATE_DIRECTORY = `${SERVICE_DIRECTORY}/private`;

/** ProtectHome= hides these. */
export const HOME_DIRS = ["/home", "/root", "/run/user"];
/** PrivateTmp= hides these. */
export const TEMP_DIRS = ["/tmp", "/var/tmp"];
/** A reboot may empty these. */
export const VOLATILE_DIRS = [...TEMP_DIRS, "/run", "/var/run", "/dev"];
/** If the service could write to a file in these, it might get root to run its code. */
export const SYSTEM_DIRS = [
  "/etc",
  "/usr",
  "/bin",
  "/sbin",
  "/lib",
  "/lib64",
  "/boot",
  "/run/systemd",
  "/proc",
  "/sys",
];

export function isWithin(path: string, directories: readonly string[]): boolean {
  return directories.some((dir) => path === dir || path.startsWith(dir.endsWith("/") ? dir : `${dir}/`));
}
