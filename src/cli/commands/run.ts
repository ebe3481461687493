import { resolve } from "node:path";
import { loadPlatform } from "../../daemon/load-platform.ts";
import { chooseEngine } from "../../net/platform/engine-choice.ts";
import type { EngineName } from "../../net/platform/platform.ts";
import { DETACHED_LOG } from "../../runtime.ts";
import { findServiceFile } from "../../service/unit/read-unit.ts";
import { UserError } from "../../text/user-error.ts";
import type { GlobalOptions } from "../shared/router-address.ts";
import { hasTerminal } from "../shared/terminal.ts";

interface RunOptions extends GlobalOptions {
  tui: boolean;
  workers?: number;
  engine?: EngineName;
}

/** Serves in this process. With the UI, it starts a detached router if none runs, and attaches to it. */
export async function runCommand(options: RunOptions): Promise<void> {
  const { workers, engine } = options;
  const withUi = options.tui && hasTerminal();
  if (!withUi) await loadPlatform(chooseEngine(engine));
  const { chooseSource } = await import("../shared/choose-source.ts");
  const source = await chooseSource(options.config, withUi || DETACHED_LOG in process.env);
  const control = options.control === undefined ? undefined : resolve(options.control);
  if (!withUi) {
    await (await import("../../daemon/start-daemon.ts")).startDaemon(source, { workers, engine, control });
    return;
  }

  const address = { file: source.path, control };
  const { findRouter } = await import("../../control/find-router.ts");
  const running = await findRouter(address);
  running?.close();
  const usesDefaults = [control, workers, engine].every((flag) => flag === undefined);
  if (!running && !(usesDefaults && (await startOwningService(source.path)))) {
    const config = source.readOnly === undefined ? source.path : undefined;
    const flags = Object.entries({ config, control, workers, engine });
    const args = flags.flatMap(([name, value]) => (value === undefined ? [] : [`--${name}`, String(value)]));
    const { startDetached } = await import("../shared/start-detached.ts");
    await startDetached(source.path, ["run", "--no-tui", ...args]);
  }
  await (await import("./attach.ts")).showUi(address, { onQuit: "ask" });
}

/** Starts the systemd service, which a second router would block. Returns false unless it is enabled for this file. */
async function startOwningService(file: string): Promise<boolean> {
  const { isSystemdRunning, isServiceEnabled, startService } = await import("../../service/host/systemd.ts");
  if (findServiceFile(file) === undefined || !isSystemdRunning() || !isServiceEnabled()) return false;
  if (process.getuid?.() !== 0) throw new UserError("the file belongs to the service. Try again with sudo.");
  startService();
  return true;
}
