import type { ReadResult } from "../../config/store/load.ts";
import { watchFile } from "../../config/store/watch/watch-file.ts";
import { checkEngineSupport } from "../../net/platform/engine-choice.ts";
import { UserError } from "../../text/user-error.ts";
import type { Daemon } from "../daemon.ts";
import { reportProblems, summarizeConfig } from "../logging/announce.ts";
import { applyConfig } from "./apply.ts";

/** Resolves to the errors, which are empty on success. */
export function requestReload(daemon: Daemon): Promise<string[]> {
  return daemon.runExclusive(() => {
    daemon.logger.reopen();
    return reloadConfig(daemon);
  });
}

export function reloadOnChange(daemon: Daemon): void {
  const { source } = daemon;
  if (!source.hasChanged) return;
  const reloadIfChanged = (): void =>
    void daemon.runExclusive(() => (source.hasChanged?.() ? reloadConfig(daemon) : undefined));
  watchFile(source.path, reloadIfChanged);
  // The file may have been saved between reading it and starting to watch.
  setImmediate(reloadIfChanged);
}

/** Resolves to the errors. Call it within `runExclusive`. */
export async function reloadConfig(daemon: Daemon, file?: ReadResult): Promise<string[]> {
  const { logger, router, startSettings } = daemon;
  const errors = await loadAndApply(daemon, file);
  daemon.reloadErrors = errors;
  if (errors.length > 0) {
    logger.error("reload failed: the previous routes keep serving");
    return errors;
  }
  for (const key of ["workers", "user", "group"] as const) {
    if (router.config[key] !== startSettings[key])
      logger.warning(`the new ${key}: takes effect at the next start`);
  }
  logger.info(`reloaded: ${summarizeConfig(daemon)}`);
  return [];
}

async function loadAndApply(daemon: Daemon, file?: ReadResult): Promise<string[]> {
  const { source, platform, logger } = daemon;
  if (daemon.state !== "running") return ["the router is stopping"];
  const loaded = (await source.loadInBackground?.(logger, file)) ?? source.load(file);
  const { config, problems } = checkEngineSupport(loaded, platform.name);
  const loggedLines = reportProblems(daemon, problems);
  if (!config) return loggedLines;
  try {
    await applyConfig(daemon, config);
    return [];
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    logger.error(error.message);
    return [error.message];
  }
}
