// Starts a router in this process, from nothing or by taking over from another binary.
import { waitForWriter } from "../config/store/watch/open-writers.ts";
import { irreversibleStep } from "../config/transaction.ts";
import { problemsError } from "../model/problem.ts";
import { checkEngineSupport, chooseEngine } from "../net/platform/engine-choice.ts";
import type { EngineName } from "../net/platform/platform.ts";
import { AS_SERVICE } from "../runtime.ts";
import { isJournal, withPriority } from "../telemetry/logs/journal.ts";
import { UserError } from "../text/user-error.ts";
import { openControlSocket } from "./api/control-socket.ts";
import { applyConfig } from "./changes/apply.ts";
import { reloadOnChange } from "./changes/reload.ts";
import { createDaemon } from "./create-daemon.ts";
import type { Daemon } from "./daemon.ts";
import { dropRoot } from "./lifecycle/drop-root.ts";
import { handleSignals } from "./lifecycle/signals.ts";
import { notifySupervisor } from "./lifecycle/supervisor.ts";
import { loadPlatform } from "./load-platform.ts";
import { announceStart, reportProblems } from "./logging/announce.ts";
import type { ConfigSource } from "./source/config-source.ts";
import { HANDOVER_VARIABLE } from "./upgrade/format.ts";

interface StartOptions {
  engine?: EngineName;
  /** Overrides the file's `workers`. */
  workers?: number;
  /** The path of the control socket, if it is not the usual one. */
  control?: string;
  descriptorLimit?: number;
  /** If this is false, the first SIGTERM closes every connection. */
  drain?: boolean;
  /** Runs once the listeners are bound, before root is dropped. */
  whileRoot?(): void;
}

/** Resolves once the router serves, or throws a UserError. The router then keeps the process alive, and ends it. */
export async function startDaemon(source: ConfigSource, options: StartOptions = {}): Promise<Daemon> {
  const starting = loadAndServe(source, options);
  handleSignals(starting, options.drain ?? true);
  const daemon = await starting.catch(failWithPriority);
  // The command that started a detached router waits for this message, but may have ended by now.
  if (process.connected) process.send?.("ready", undefined, undefined, () => {});
  return daemon;
}

async function loadAndServe(source: ConfigSource, options: StartOptions): Promise<Daemon> {
  const engine = chooseEngine(options.engine);
  const platform = await loadPlatform(engine);
  const takeOver = process.env[HANDOVER_VARIABLE]
    ? await (await import("./upgrade/import-state.ts")).beginTakeOver(source, platform)
    : undefined;
  if (AS_SERVICE && !takeOver) await waitForWriter(source.path);
  const { config, problems } = checkEngineSupport(takeOver?.loaded ?? source.load(), engine);
  if (!config) throw problemsError(source.path, problems);
  platform.raiseDescriptorLimit?.(options.descriptorLimit);
  const handover = takeOver?.handover;
  const daemon = createDaemon(source, config, { platform, workers: options.workers, handover });
  takeOver?.importState(daemon);

  // After an upgrade, the process has already dropped root.
  const { user, group } = daemon.startSettings;
  const identity = (user ?? group) && !takeOver ? platform.findIdentity(user, group) : undefined;
  const afterBinding = irreversibleStep(async () => {
    await openControlSocket(daemon, options.control ?? handover?.control, identity);
    if (!takeOver) options.whileRoot?.();
    if (identity) await dropRoot(daemon, identity);
  });
  await daemon.runExclusive(async () => {
    await applyConfig(daemon, config, afterBinding);
    reportProblems(daemon, problems);
    reloadOnChange(daemon);
    announceStart(daemon);
    notifySupervisor(platform, "READY=1");
    takeOver?.finish(daemon);
  });
  return daemon;
}

/** The reason for not starting is printed, not logged, but the journal should still file it as an error. */
function failWithPriority(error: unknown): never {
  if (!(error instanceof UserError && isJournal(process.stderr.fd))) throw error;
  throw new UserError(withPriority("error", error.message), error.exitCode);
}
