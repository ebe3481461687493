import { sniRouterIdentity } from "../compat/identity.ts";
import { locateConfig } from "../config/locate.ts";
import { type ConfigSource, FileSource } from "../daemon/config-source.ts";

/** What `run` serves. A file that was named must exist, unless the UI is there to make it. */
export async function chooseSource(flag: string | undefined, withUi: boolean): Promise<ConfigSource> {
  const { path, exists, explicit } = locateConfig(flag);
  const identity = exists || explicit ? undefined : sniRouterIdentity(process.env);
  if (identity)
    return (await import("../compat/sni-router/source.ts")).sniRouterSource(identity, process.env);
  return new FileSource(path, withUi || !explicit);
}
