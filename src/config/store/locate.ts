import { accessSync, constants, existsSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";

interface ConfigLocation {
  /** The absolute path of the file, or of where a new one would go. */
  path: string;
  exists: boolean;
  /** The user named the file, with `-c` or `$SNI_EDGE_CONFIG`. */
  explicit: boolean;
}

export const SYSTEM_FILE = "/etc/sni-edge/config.yaml";

/** `flag` is the value of `-c`. */
export function locateConfig(flag: string | undefined, env: NodeJS.ProcessEnv = process.env): ConfigLocation {
  const named = flag || env.SNI_EDGE_CONFIG;
  if (named) return { path: resolve(named), exists: existsSync(named), explicit: true };

  const local = resolve("sni-edge.yaml");
  const personal = userConfigPath(env);
  const found = [local, personal, SYSTEM_FILE].find((path) => existsSync(path));
  if (found) return { path: found, exists: true, explicit: false };
  return { path: isWritable(".") ? local : personal, exists: false, explicit: false };
}

export function userConfigPath({ XDG_CONFIG_HOME, HOME }: NodeJS.ProcessEnv): string {
  // The XDG specification says to ignore a relative path.
  const directory =
    XDG_CONFIG_HOME && isAbsolute(XDG_CONFIG_HOME) ? XDG_CONFIG_HOME : resolve(HOME || homedir(), ".config");
  return join(directory, "sni-edge", "config.yaml");
}

function isWritable(directory: string): boolean {
  try {
    accessSync(directory, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
