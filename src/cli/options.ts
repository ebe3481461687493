import { resolve } from "node:path";
import { isIdentity, sniRouterIdentity } from "../compat/identity.ts";
import { locateConfig } from "../config/locate.ts";
import type { RouterAddress } from "../control/find-router.ts";

/** What every command takes. */
export interface CommonOptions {
  config?: string;
  control?: string;
}

export function addressOf({ config, control }: CommonOptions): RouterAddress {
  const { path, exists, explicit } = locateConfig(config);
  return {
    file: config !== undefined && !exists && isIdentity(config) ? config : path,
    control: control === undefined ? undefined : resolve(control),
    ...(!exists && !explicit && { isGuess: true, alias: sniRouterIdentity(process.env) }),
  };
}
