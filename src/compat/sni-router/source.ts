import type { ConfigSource } from "../../daemon/source/config-source.ts";
import { COMMAND } from "../../runtime.ts";
import { importedSource } from "../imported-source.ts";
import { translateSniRouter } from "./translate.ts";
import { toEnvVars } from "./variables.ts";

export function sniRouterSource(path: string, env: NodeJS.ProcessEnv): ConfigSource {
  const importCommand = `${COMMAND} import sni-router`;
  return importedSource(path, "sni-router's variables", importCommand, () =>
    translateSniRouter(toEnvVars(env)),
  );
}
