// Reads the installed unit and its drop-ins from disk. Most commands do this, so it does not ask systemd.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isSameFile } from "../../config/store/real-path.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";
import { PACKAGE_UNIT_FILE, UNIT_FILE } from "../host/paths.ts";
import type { Sandbox } from "./sandbox.ts";

export interface InstalledService {
  /** The words of ExecStart before `run`. */
  command: string[];
  file: string;
  user: string;
  groups: string[];
  sandbox: Sandbox;
}

const MANAGED_DIRS = { RuntimeDirectory: "/run", LogsDirectory: "/var/log", StateDirectory: "/var/lib" };
const YES = /^(?:yes|true|on|1)$/;

/** Returns undefined if there is no unit, or if it does not run a router with `-c FILE`. */
export function readInstalledService(root = "/"): InstalledService | undefined {
  const settings = readSettings(root);
  const all = (key: string): string[] => settings.get(key) ?? [];
  const last = (key: string): string => all(key).at(-1) ?? "";
  const words = all("ExecStart").map((word, index) => (index ? word.replaceAll("$$", "$") : word));
  const flagIndex = words.findIndex((word) => word === "-c" || word === "--config");
  const file = words[flagIndex + 1];
  if (flagIndex < 0 || !words.includes("run") || !file?.startsWith("/")) return undefined;

  const writable = [
    ...all("ReadWritePaths").map((path) => path.replace(/^[-+]+/, "")),
    ...Object.entries(MANAGED_DIRS).flatMap(([key, base]) => all(key).map((name) => join(base, name))),
  ];
  const user = last("User") || "root";
  return {
    command: words.slice(0, words.indexOf("run")),
    file,
    user,
    groups: all("SupplementaryGroups"),
    sandbox: {
      hidesHomes: YES.test(last("ProtectHome")),
      hidesTemp: YES.test(last("PrivateTmp")),
      writablePaths: last("ProtectSystem") === "strict" ? writable : ["/"],
      maySpoof:
        user === "root" || all("AmbientCapabilities").some((name) => /^CAP_NET_(?:RAW|ADMIN)$/i.test(name)),
      // We write plain seconds, so a value such as 10min is the operator's choice and is not checked.
      stopSeconds: Number(last("TimeoutStopSec")) || Number.POSITIVE_INFINITY,
    },
  };
}

/** Returns the program that the unit starts, whatever its arguments are. */
export function readServiceBinary(): string | undefined {
  return readSettings("/").get("ExecStart")?.[0];
}

/** If `path` leads to the service's file, returns the unit's path for it, which relative paths start from. */
export function findServiceFile(path: string): string | undefined {
  const file = readInstalledService()?.file;
  return file !== undefined && isSameFile(file, path) ? file : undefined;
}

/** Collects each key's words. Assignments add up, and an empty one resets. See systemd.syntax(7). */
function readSettings(root: string): Map<string, string[]> {
  const settings = new Map<string, string[]>();
  const text = ignoreErrors(() => readWithDropIns(root)) ?? "";
  for (const line of text.replaceAll("\\\n", " ").split("\n")) {
    const [, key, value = ""] = /^\s*(\w+)\s*=(.*)/.exec(line) ?? [];
    if (key === undefined) continue;
    const words = Array.from(value.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g), ([word, quoted]) =>
      (quoted?.replace(/\\(.)/g, "$1") ?? word).replaceAll("%%", "%"),
    );
    settings.set(key, words.length === 0 ? [] : [...(settings.get(key) ?? []), ...words]);
  }
  return settings;
}

/** Returns the unit's text and then its drop-ins'. As in systemd, a unit in /etc overrides the package's. */
function readWithDropIns(root: string): string {
  const unit = join(root, existsSync(join(root, UNIT_FILE)) ? UNIT_FILE : PACKAGE_UNIT_FILE);
  const directory = join(root, `${UNIT_FILE}.d`);
  const names = existsSync(directory) ? readdirSync(directory).sort() : [];
  const dropIns = names.filter((name) => name.endsWith(".conf")).map((name) => join(directory, name));
  return [unit, ...dropIns].map((path) => readFileSync(path, "utf8")).join("\n");
}
