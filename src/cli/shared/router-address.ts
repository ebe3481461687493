import { resolve } from "node:path";
import { isPseudoPath, sniRouterPseudoPath } from "../../compat/pseudo-path.ts";
import { locateConfig } from "../../config/store/locate.ts";
import { isSameFile } from "../../config/store/real-path.ts";
import type { RouterAddress } from "../../control/find-router.ts";
import { startServiceHint } from "../../service/host/systemd.ts";
import { readInstalledService } from "../../service/unit/read-unit.ts";
import { shellQuote } from "../../text/shell-quote.ts";

export interface GlobalOptions {
  config?: string;
  control?: string;
}

export function routerAddressOf({ config, control }: GlobalOptions): RouterAddress {
  const { path, exists } = locateConfig(config);
  return {
    file: config !== undefined && !exists && isPseudoPath(config) ? config : path,
    control: control === undefined ? undefined : resolve(control),
    ...serviceDetails(path, Boolean(config)),
    // The Docker image sets $SNI_EDGE_CONFIG even if no file is mounted there.
    ...(!exists && !config && { isGuess: true, alias: sniRouterPseudoPath(process.env) }),
  };
}

/** The systemd service is identified by the path in its unit, even if `path` is a link to that file. */
function serviceDetails(path: string, isExplicit: boolean): Partial<RouterAddress> {
  const file = readInstalledService()?.file;
  if (file === undefined) return {};
  if (isSameFile(file, path))
    return { file, isService: true, advice: `Start the service with: ${startServiceHint()}` };
  if (isExplicit) return {};
  return { advice: `That is not the service's file. For the service, add: -c ${shellQuote(file)}` };
}
