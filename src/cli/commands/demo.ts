import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ControlClient } from "../../control/client.ts";
import { stopNow } from "../../daemon/lifecycle/shutdown.ts";
import { FileSource } from "../../daemon/source/file-source.ts";
import { startDaemon } from "../../daemon/start-daemon.ts";
import { startDemoBackends } from "../../demo/setup.ts";
import { startTraffic } from "../../demo/traffic.ts";
import { describeError } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { hasTerminal } from "../shared/terminal.ts";

/** Runs a router, its site, its backends and its clients all in this process, so that nothing outlives the demo. */
export async function demoCommand(options: { tui: boolean }): Promise<void> {
  const withUi = options.tui && hasTerminal();
  const { port, dnsPort, yaml, site } = await startDemoBackends(withUi ? "sni-edge.log" : undefined);
  for (const signal of ["SIGHUP", "SIGQUIT"]) process.on(signal, () => process.exit(0));
  const directory = makeTempDirectory();
  const file = join(directory, "sni-edge.yaml");
  const control = join(directory, "control.sock");
  writeFileSync(file, yaml);
  site.writeKeys(directory);

  const daemon = await startDaemon(new FileSource(file, false), { control, drain: false });
  await site.start(directory);
  startTraffic(port, dnsPort);
  if (!withUi) {
    daemon.logger.info(`this is a demo on ${file}; Ctrl-C ends it`);
    return;
  }
  const { startUi } = await import("../../tui/start.tsx");
  await startUi({ connect: () => ControlClient.connect(control), sharesProcess: true, onQuit: "stop" });
  await stopNow(daemon);
}

function makeTempDirectory(): string {
  try {
    const directory = mkdtempSync(join(tmpdir(), "sni-edge-demo-"));
    process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
    return directory;
  } catch (error) {
    const reason = describeError(error);
    throw new UserError(`cannot make a folder in ${tmpdir()}: ${reason}. Set TMPDIR to another.`);
  }
}
