// Puts a router together, and runs it in this process.
import { ControlServer, type Handlers } from "../control/server.ts";
import { makeSocketDirectory, socketIn } from "../control/socket-path.ts";
import type { EngineName, Identity } from "../net/platform.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { hostOf } from "./api/service-host.ts";
import type { ConfigSource } from "./config-source.ts";
import { Daemon } from "./daemon.ts";
import { DETACHED_LOG } from "./detached-log.ts";
import { loadPlatform } from "./load-platform.ts";
import { Services } from "./services.ts";
import { handleSignals } from "./signals.ts";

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
  const daemon = await starting;
  // To the command that started it detached, which may have gone.
  if (process.connected) process.send?.("ready", undefined, undefined, () => {});
  return daemon;
}

async function start(source: ConfigSource, options: ServeOptions): Promise<Daemon> {
  const { workers, descriptorLimit } = options;
  const platform = await loadPlatform(options.engine);
  const daemon = new Daemon(source, {
    platform,
    workers,
    descriptorLimit,
    logFile: process.env[DETACHED_LOG],
  });
  const services: Services = new Services(hostOf(daemon, () => services));
  await daemon.start([services], async (owner) => {
    await openControl(daemon, services, options.control, owner);
    options.whileRoot?.();
  });
  return daemon;
}

/** Traffic matters more than control, so only a socket that was asked for by name is a must. */
async function openControl(
  daemon: Daemon,
  services: Services,
  named: string | undefined,
  owner: Identity | undefined,
): Promise<void> {
  const handlers = async (): Promise<Handlers> =>
    (await import("./api/handlers.ts")).createHandlers(daemon, services);
  try {
    const server = await ControlServer.listen(
      named ?? socketIn(makeSocketDirectory(), daemon.source.path),
      handlers,
    );
    if (owner && process.getuid?.() === 0) server.giveTo(owner.uid, owner.gid);
    process.on("exit", () => server.close());
  } catch (error) {
    if (named !== undefined)
      throw new UserError(`cannot open the control socket ${named}: ${describeError(error)}`);
    daemon.logger.warning(
      `there is no control socket (${describeError(error)}), so attach and status cannot find this router. Name one with --control.`,
    );
  }
}
