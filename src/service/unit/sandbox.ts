import { dirname } from "node:path";
import type { Config } from "../../model/config.ts";
import type { ServiceFiles } from "../host/filesystem.ts";
import { HOME_DIRS, isWithin, TEMP_DIRS } from "../host/paths.ts";
import { listUsedPaths, needsWrite } from "./used-paths.ts";

/** The unit's restrictions that depend on the configuration. */
export interface Sandbox {
  hidesHomes: boolean;
  hidesTemp: boolean;
  writablePaths: string[];
  /** The service has CAP_NET_RAW, which `source: client` needs. */
  maySpoof: boolean;
  stopSeconds: number;
}

const STOP_MARGIN_SECONDS = 10;

/** Returns the tightest sandbox in which the configuration works. */
export function sandboxFor(file: string, config: Config, files: ServiceFiles): Sandbox {
  const used = listUsedPaths(config);
  const reached = used.flatMap(({ path }) => files.withTarget(path));
  const written = [file, ...used.filter(needsWrite).map(({ path }) => path)];
  return {
    hidesHomes: !reached.some((path) => isWithin(path, HOME_DIRS)),
    hidesTemp: !reached.some((path) => isWithin(path, TEMP_DIRS)),
    writablePaths: [...new Set(written.map((path) => dirname(files.resolve(path))))],
    maySpoof: config.routes.some(({ source }) => source === "client"),
    stopSeconds: secondsToStop(config) + STOP_MARGIN_SECONDS,
  };
}

export function secondsToStop({ timeouts }: Config): number {
  return Math.ceil((timeouts.grace + timeouts.drain) / 1000);
}

/** Says whether the sandbox hides the path. The default is the tightest sandbox. */
export function sandboxHides(path: string, files: ServiceFiles, sandbox?: Sandbox): boolean {
  const { hidesHomes = true, hidesTemp = true } = sandbox ?? {};
  const hidden = [...(hidesHomes ? HOME_DIRS : []), ...(hidesTemp ? TEMP_DIRS : [])];
  const isDevice = (each: string) => isWithin(each, ["/dev"]) && !isWithin(each, ["/dev/shm"]);
  return files.withTarget(path).some((each) => isWithin(each, hidden) || isDevice(each));
}
