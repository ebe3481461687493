// Puts a router together, and runs it in this process.
import { waitForWriter } from "../config/store/open-writers.ts";
import { ControlServer, type Handlers } from "../control/server.ts";
import { makeSocketDirectory, socketIn } from "../control/socket-path.ts";
import { chooseEngine } from "../net/platform/engine-choice.ts";
import type { EngineName, Identity } from "../net/platform/platform.ts";
import { AS_SERVICE } from "../runtime.ts";
import { isJournal, withPriority } from "../telemetry/journal.ts";
import { count } from "../text/count.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { hostOf } from "./api/stats-source.ts";
import type { ConfigSource } from "./config-source.ts";
import { Daemon } from "./daemon.ts";
import { DETACHED_LOG } from "./detached-log.ts";
import { handleSignals } from "./lifecycle/signals.ts";
import { loadPlatform } from "./load-platform.ts";
import { Services } from "./services/dns-service.ts";
import { HANDLED_SIGNALS, HANDOVER_VARIABLE, type Handover, SOURCE_VARIABLE } from "./upgrade/format.ts";

export interface ServeOptions {
  engine?: EngineName;
  workers?: number;
  /** The control socket, if not the usual one for the source's path. */
  control?: string;
  descriptorLimit?: number;
  /** False: the first SIGTERM closes every connection. */
  drain?: boolean;
  /** Runs once the listeners are bound, before root is dropped. */
  whileRoot?(): void;
}

/** Resolves once the router serves. It then keeps the process alive, and ends it. */
export async function serve(source: ConfigSource, options: ServeOptions = {}): Promise<Daemon> {
  const starting = start(source, options);
  handleSignals(starting, options.drain ?? true);
  const daemon = await starting.catch(failWithPriority);
  // To the command that started it detached, which may have gone.
  if (process.connected) process.send?.("ready", undefined, undefined, () => {});
  return daemon;
}

/** The reason for not starting is printed, not logged, but the journal should still file it as an error. */
function failWithPriority(error: unknown): never {
  if (!(error instanceof UserError && isJournal(process.stderr.fd))) throw error;
  throw new UserError(withPriority("error", error.message), error.exitCode);
}

async function start(source: ConfigSource, options: ServeOptions): Promise<Daemon> {
  const { workers, descriptorLimit } = options;
  const engine = chooseEngine(options.engine);
  const handover = await takeHandover(source, engine);
  const platform = await loadPlatform(engine);
  const closeUnused = handover && platform.succession?.inherit(handover.sockets);
  if (handover) platform.succession?.unblockSignals(HANDLED_SIGNALS);
  if (AS_SERVICE && !handover) await waitForWriter(source.path);
  const daemon = new Daemon(source, {
    platform,
    workers,
    descriptorLimit,
    logFile: process.env[DETACHED_LOG],
    handover,
  });
  if (handover) (await import("./upgrade/import-state.ts")).restoreRouter(daemon.router, handover);
  const services: Services = new Services(hostOf(daemon, () => services));
  await daemon.start([services], async (owner) => {
    await openControl(daemon, services, options.control ?? handover?.control, owner);
    if (!handover) options.whileRoot?.();
  });
  closeUnused?.();
  if (handover) {
    const { version, connections, frozenAt } = handover;
    daemon.logger.info(
      `upgraded from sni-edge ${version}: kept ${count(connections.length, "connection")}, paused for ${Date.now() - frozenAt} ms`,
    );
  }
  return daemon;
}

/** If this process was started only to say whether it could take over, it says so and ends. */
async function takeHandover(source: ConfigSource, engine: EngineName): Promise<Handover | undefined> {
  const request = process.env[HANDOVER_VARIABLE];
  if (!request) return undefined;
  delete process.env[HANDOVER_VARIABLE];
  delete process.env[SOURCE_VARIABLE];
  const { giveVerdict, readHandover } = await import("./upgrade/import-state.ts");
  if (request !== "check") return readHandover(Number(request));
  const verdict = giveVerdict(source, engine);
  await new Promise((resolve) => process.stdout.write(JSON.stringify(verdict), resolve));
  process.exit(0);
}

/** Traffic matters more than control, so only a socket that was asked for by name is a must. */
async function openControl(
  daemon: Daemon,
  services: Services,
  named: string | undefined,
  owner: Identity | undefined,
): Promise<void> {
  // The socket opens while the router is still starting, so answers wait for that turn to end.
  const started = daemon.inTurn(() => {});
  const handlers = async (): Promise<Handlers> => {
    await started;
    return (await import("./api/handlers.ts")).createHandlers(daemon, services);
  };
  try {
    const server = await ControlServer.listen(
      named ?? socketIn(makeSocketDirectory(), daemon.source.path),
      daemon.options.platform,
      handlers,
    );
    if (owner && process.getuid?.() === 0) server.giveTo(owner.uid, owner.gid);
    daemon.controlPath = server.path;
    process.on("exit", () => server.close());
  } catch (error) {
    if (named !== undefined)
      throw new UserError(`cannot open the control socket ${named}: ${describeError(error)}`);
    daemon.logger.warning(
      `there is no control socket (${describeError(error)}), so attach and status cannot find this router. Name one with --control.`,
    );
  }
}
