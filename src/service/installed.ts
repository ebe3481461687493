// Reads back the unit that is installed, with its drop-ins. Commands do that often, so it asks systemd nothing.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isSameFile } from "../config/store/real-path.ts";
import { UNIT_FILE } from "./places.ts";
import type { Sandbox } from "./unit/sandbox.ts";

export interface InstalledService {
  /** The words before `run`. */
  command: string[];
  file: string;
  user: string;
  groups: string[];
  sandbox: Sandbox;
}

const MANAGED_DIRECTORIES = {
  RuntimeDirectory: "/run",
  LogsDirectory: "/var/log",
  StateDirectory: "/var/lib",
};
const YES = /^(?:yes|true|on|1)$/;

/** Undefined if there is none, or if it is not of the kind that `service` writes. */
export function readInstalled(root = "/"): InstalledService | undefined {
  const settings = readSettings(join(root, UNIT_FILE));
  const all = (key: string): string[] => settings.get(key) ?? [];
  const last = (key: string): string => all(key).at(-1) ?? "";
  const words = all("ExecStart").map((word, at) => (at ? word.replaceAll("$$", "$") : word));
  const flag = words.findIndex((word) => word === "-c" || word === "--config");
  const file = words[flag + 1];
  if (flag < 0 || !words.includes("run") || !file?.startsWith("/")) return undefined;

  const writable = [
    ...all("ReadWritePaths").map((path) => path.replace(/^[-+]+/, "")),
    ...Object.entries(MANAGED_DIRECTORIES).flatMap(([key, base]) => all(key).map((name) => join(base, name))),
  ];
  const user = last("User") || "root";
  return {
    command: words.slice(0, words.indexOf("run")),
    file,
    user,
    groups: all("SupplementaryGroups"),
    sandbox: {
      hidesHomes: YES.test(last("ProtectHome")),
      hidesTemporary: YES.test(last("PrivateTmp")),
      writable: last("ProtectSystem") === "strict" ? writable : ["/"],
      maySpoof:
        user === "root" || all("AmbientCapabilities").some((it) => /^CAP_NET_(?:RAW|ADMIN)$/i.test(it)),
      // One that was given a unit of time is the operator's own choice.
      stopSeconds: Number(last("TimeoutStopSec")) || Number.POSITIVE_INFINITY,
    },
  };
}

/** The unit's own path for the file, if `path` leads there. Relative paths in the file start from that one. */
export function findServiceFile(path: string): string | undefined {
  const file = readInstalled()?.file;
  return file !== undefined && isSameFile(file, path) ? file : undefined;
}

/** Each key's words, over all its assignments since the last empty one. See systemd.syntax(7). */
function readSettings(unit: string): Map<string, string[]> {
  const settings = new Map<string, string[]>();
  for (const line of readWithDropIns(unit).replaceAll("\\\n", " ").split("\n")) {
    const [, key, value = ""] = /^\s*(\w+)\s*=(.*)/.exec(line) ?? [];
    if (key === undefined) continue;
    const words = Array.from(value.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g), ([word, quoted]) =>
      (quoted?.replace(/\\(.)/g, "$1") ?? word).replaceAll("%%", "%"),
    );
    settings.set(key, words.length === 0 ? [] : [...(settings.get(key) ?? []), ...words]);
  }
  return settings;
}

function readWithDropIns(unit: string): string {
  try {
    const names = existsSync(`${unit}.d`) ? readdirSync(`${unit}.d`).sort() : [];
    const dropIns = names.filter((name) => name.endsWith(".conf")).map((name) => join(`${unit}.d`, name));
    return [unit, ...dropIns].map((path) => readFileSync(path, "utf8")).join("\n");
  } catch {
    return "";
  }
}
