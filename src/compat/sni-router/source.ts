import type { ConfigSource } from "../../daemon/config-source.ts";
import { COMMAND } from "../../runtime.ts";
import { loadDraft, readOnlyReason } from "../build.ts";

import { translateSniRouter } from "./translate.ts";
import { fromProcess } from "./variables.ts";

export function sniRouterSource(path: string, env: NodeJS.ProcessEnv): ConfigSource {
  const importCommand = `${COMMAND} import sni-router`;
  return {
    path,
    readOnly: readOnlyReason("sni-router's variables", importCommand),
    load: () => loadDraft(translateSniRouter(fromProcess(env)), importCommand),
  };
}
