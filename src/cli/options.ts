import { resolve } from "node:path";
import { isIdentity, sniRouterIdentity } from "../compat/identity.ts";
import { shellWord } from "../compat/shell-word.ts";
import { locateConfig } from "../config/store/locate.ts";
import { isSameFile } from "../config/store/real-path.ts";
import type { RouterAddress } from "../control/find-router.ts";
import { readInstalled } from "../service/installed.ts";
import { NAME } from "../service/places.ts";

/** What every command takes. */
export interface CommonOptions {
  config?: string;
  control?: string;
}

export function addressOf({ config, control }: CommonOptions): RouterAddress {
  const { path, exists } = locateConfig(config);
  return {
    file: config !== undefined && !exists && isIdentity(config) ? config : path,
    control: control === undefined ? undefined : resolve(control),
    ...relateToService(path, Boolean(config)),
    // An image sets $SNI_EDGE_CONFIG whether or not a file is mounted there.
    ...(!exists && !config && { isGuess: true, alias: sniRouterIdentity(process.env) }),
  };
}

/** The service goes by the path in its unit, whichever link led to its file. */
function relateToService(path: string, isNamed: boolean): Partial<RouterAddress> {
  const file = readInstalled()?.file;
  if (file === undefined) return {};
  if (isSameFile(file, path))
    return { file, isService: true, advice: `Start the service with: sudo systemctl start ${NAME}` };
  return isNamed
    ? {}
    : { advice: `That is not the service's file. For the service, add: -c ${shellWord(file)}` };
}
