import type { Config } from "./config.ts";

/** Lists the files with the private keys that a configuration needs for its sites and routers. */
export function listKeyFiles({ routerKeyFile, routers }: Config): string[] {
  return [...new Set([routerKeyFile ?? [], routers.map(({ keyFile }) => keyFile)].flat())];
}
