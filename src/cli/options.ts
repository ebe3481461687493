import { resolve } from "node:path";
import { locateConfig } from "../config/locate.ts";
import type { RouterAddress } from "../control/find-router.ts";

/** What every command takes. */
export interface CommonOptions {
  config?: string;
  control?: string;
}

export function addressOf({ config, control }: CommonOptions): RouterAddress {
  return { file: locateConfig(config).path, control: control === undefined ? undefined : resolve(control) };
}
