import { isIdentity, sniRouterIdentity } from "../compat/identity.ts";
import { locateConfig } from "../config/locate.ts";
import { type ConfigSource, FileSource } from "../daemon/config-source.ts";
import { SOURCE_VARIABLE } from "../daemon/upgrade/format.ts";

/** What `run` serves. A file that was named must exist, unless the UI is there to make it. */
export async function chooseSource(flag: string | undefined, withUi: boolean): Promise<ConfigSource> {
  const inherited = process.env[SOURCE_VARIABLE];
  if (inherited) return isIdentity(inherited) ? fromEnvironment(inherited) : new FileSource(inherited, true);
  const { path, exists, explicit } = locateConfig(flag);
  const identity = exists || explicit ? undefined : sniRouterIdentity(process.env);
  return identity ? fromEnvironment(identity) : new FileSource(path, withUi || !explicit);
}

async function fromEnvironment(identity: string): Promise<ConfigSource> {
  return (await import("../compat/sni-router/source.ts")).sniRouterSource(identity, process.env);
}
