import { existsSync } from "node:fs";
import { emptyConfig, type ParseResult } from "../../config/parse.ts";
import { loadConfig } from "../../config/store/load.ts";
import { findRouter } from "../../control/find-router.ts";
import type { Config } from "../../model/config.ts";
import { problemsError } from "../../model/problem.ts";
import { type GlobalOptions, routerAddressOf } from "./router-address.ts";

/** Loads the file for an `ls` command. A missing file counts as empty, unless it was named with --config. */
export async function loadForListing(options: GlobalOptions): Promise<Config> {
  const { path, config, problems } = await load(options);
  if (!config) throw problemsError(path, problems);
  return config;
}

async function load(options: GlobalOptions): Promise<ParseResult & { path: string }> {
  const address = routerAddressOf(options);
  if (address.alias && !options.control)
    return (await import("./inspect-config.ts")).inspectConfig(undefined);
  // With only --control given, the running router says which file it uses.
  const client = options.control && !options.config ? await findRouter(address) : undefined;
  const status = await client?.call("status").finally(() => client.close());
  const path = status?.file ?? address.file;
  if (options.config || existsSync(path)) return { path, ...loadConfig(path) };
  return { path, config: emptyConfig(), problems: [] };
}
