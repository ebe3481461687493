// Where the service keeps things, and what kinds of place the rest of a machine has.
import { SERVICE_DIRECTORY } from "../runtime.ts";

/** Of the unit, its user and its directories. */
export const NAME = "sni-edge";

export const UNIT_FILE = `/etc/systemd/system/${NAME}.service`;
export const SYSTEM_BINARY = `/usr/local/bin/${NAME}`;
export const CONFIG_DIRECTORY = `/etc/${NAME}`;
export const LOG_DIRECTORY = `/var/log/${NAME}`;
/** For sockets that only root may reach. */
export const PRIVATE_DIRECTORY = `${SERVICE_DIRECTORY}/private`;

export const INSTALL_COMMAND = `sudo ${NAME} service --install`;

/** What ProtectHome= covers. */
export const HOMES = ["/home", "/root", "/run/user"];
/** What PrivateTmp= covers. */
export const TEMPORARY = ["/tmp", "/var/tmp"];
/** What is in these may be gone after a reboot. */
export const VOLATILE = [...TEMPORARY, "/run", "/var/run", "/dev"];
/** A file of the service's in one of these could make root run its code. */
export const SYSTEM = [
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

/** Whether the path is one of the directories, or below one. */
export function isWithin(path: string, directories: readonly string[]): boolean {
  return directories.some((it) => path === it || path.startsWith(it.endsWith("/") ? it : `${it}/`));
}
