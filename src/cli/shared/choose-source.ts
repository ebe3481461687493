import { isPseudoPath, sniRouterPseudoPath } from "../../compat/pseudo-path.ts";
import { locateConfig } from "../../config/store/locate.ts";
import type { ConfigSource } from "../../daemon/source/config-source.ts";
import { FileSource } from "../../daemon/source/file-source.ts";
import { SOURCE_VARIABLE } from "../../daemon/upgrade/format.ts";
import { AS_SERVICE } from "../../runtime.ts";
import { findServiceFile } from "../../service/unit/read-unit.ts";

/** Chooses a YAML file or sni-router's variables. A named file must exist, unless the UI can create it. */
export async function chooseSource(file: string | undefined, withUi: boolean): Promise<ConfigSource> {
  const inherited = process.env[SOURCE_VARIABLE];
  if (inherited) return isPseudoPath(inherited) ? fromEnvironment(inherited) : fromFile(inherited, true);
  const { path, exists, explicit } = locateConfig(file);
  // The Docker image sets $SNI_EDGE_CONFIG even if no file is mounted there, so only -c rules the variables out.
  const pseudoPath = exists || file ? undefined : sniRouterPseudoPath(process.env);
  if (pseudoPath) return fromEnvironment(pseudoPath);
  return fromFile(findServiceFile(path) ?? path, withUi || !explicit);
}

async function fromFile(path: string, mayBeMissing: boolean): Promise<ConfigSource> {
  if (!AS_SERVICE) return new FileSource(path, mayBeMissing);
  const { SandboxedSource } = await import("../../daemon/source/sandboxed-source.ts");
  return new SandboxedSource(path, mayBeMissing);
}

async function fromEnvironment(pseudoPath: string): Promise<ConfigSource> {
  return (await import("../../compat/sni-router/source.ts")).sniRouterSource(pseudoPath, process.env);
}
