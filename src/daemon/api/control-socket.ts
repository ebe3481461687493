import { serveControlApi } from "../../control/server.ts";
import { makeSocketDirectory, socketIn } from "../../control/socket-path.ts";
import type { Identity } from "../../net/platform/platform.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import type { Daemon } from "../daemon.ts";

/** The router can serve without one, so a failure is fatal only if the user named the path. */
export async function openControlSocket(daemon: Daemon, namedPath?: string, owner?: Identity): Promise<void> {
  // The socket opens while the router is still starting, so requests wait for the start to leave the queue.
  const started = daemon.runExclusive(() => {});
  try {
    const path = namedPath ?? socketIn(makeSocketDirectory(), daemon.source.path);
    await serveControlApi(path, daemon.platform, owner, async () => {
      await started;
      return (await import("./handlers.ts")).createHandlers(daemon);
    });
    daemon.controlPath = path;
  } catch (error) {
    if (namedPath !== undefined)
      throw new UserError(`cannot open the control socket ${namedPath}: ${describeError(error)}`);
    daemon.logger.warning(
      `there is no control socket (${describeError(error)}), so attach and status cannot find this router. Name one with --control.`,
    );
  }
}
