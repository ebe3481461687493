import { randomBytes } from "node:crypto";
import { lstatSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseSniproxyFlags } from "../../../compat/sniproxy/flags.ts";
import type { Daemon } from "../../../daemon/daemon.ts";
import { HANDOVER_VARIABLE } from "../../../daemon/upgrade/format.ts";
import { quote } from "../../../model/problem.ts";
import { DETACHED_LOG, VERSION } from "../../../runtime.ts";
import { describeError } from "../../../text/errors.ts";
import { isNamedSniproxy, restoreProcessName } from "../../shared/process-name.ts";

const DAEMON_UMASK = 0o022;

/** Behaves as dlundquist/sniproxy does: it daemonizes, writes a pidfile, and dumps connections on SIGUSR1. */
export async function runDlundquist(args: string[]): Promise<void> {
  const { file, foreground, descriptors, version, strays } = parseSniproxyFlags(args);
  if (version) {
    console.log(`sniproxy ${VERSION}`);
    return;
  }
  const path = resolve(file);
  const isFirstProcess = !process.env[DETACHED_LOG] && !process.env[HANDOVER_VARIABLE];
  const isNamed = isNamedSniproxy();
  if (isFirstProcess && strays.length > 0)
    console.error(
      `warning: as sniproxy does, this ignores ${strays.map(quote).join(", ")} and serves ${path}`,
    );
  if (isFirstProcess && !foreground) {
    const { startDetached } = await import("../../shared/start-detached.ts");
    await startDetached(path, process.argv.slice(2), isNamed ? process.argv0 : undefined);
    return;
  }
  if (isNamed && !process.env[HANDOVER_VARIABLE]) restoreProcessName();

  // sniproxy creates its logs before it changes the umask, so they get the original one.
  const umask = foreground ? process.umask() : process.umask(DAEMON_UMASK);
  const source = new (await import("../../../compat/sniproxy/source.ts")).SniproxySource(path, umask);
  let pidfileProblem: string | undefined;
  const whileRoot = (): void => {
    try {
      if (source.pidfile && !foreground) writePidfile(source.pidfile);
    } catch (error) {
      pidfileProblem = `cannot write the pidfile ${source.pidfile}: ${describeError(error)}`;
    }
  };
  const { startDaemon } = await import("../../../daemon/start-daemon.ts");
  const starting = startDaemon(source, { drain: false, descriptorLimit: descriptors, whileRoot });
  process.on("SIGUSR1", () => void starting.then(dumpConnections, () => {}));
  const daemon = await starting;
  if (pidfileProblem) daemon.logger.error(pidfileProblem);
}

async function dumpConnections({ router, logger }: Daemon): Promise<void> {
  const query = { sort: "age", limit: Number.POSITIVE_INFINITY } as const;
  const lists = await router.workers.call("listConnections", query);
  const lines = lists
    .flatMap(({ rows }) => rows)
    .map(
      ({ state, client, backend, bytes_up, bytes_down }) =>
        `${state.toUpperCase().padEnd(13)} ${client} ${bytes_up}\t${backend ?? "-"} ${bytes_down}\n`,
    );
  const path = `/tmp/sniproxy-connections-${randomBytes(3).toString("hex")}`;
  try {
    writeFileSync(path, `Running connections:\n${lines.join("")}`, { flag: "wx", mode: 0o600 });
    logger.info(`Dumped connections to ${path}`);
  } catch (error) {
    logger.error(`cannot write ${path}: ${describeError(error)}`);
  }
}

/** Removes any old file first, so that its owner is not kept and a symlink is not followed. */
function writePidfile(path: string): void {
  const old = lstatSync(path, { throwIfNoEntry: false });
  let isGone = old === undefined;
  try {
    if (old?.isFile() || old?.isSymbolicLink()) {
      rmSync(path);
      isGone = true;
    }
  } catch (error) {
    // The user may own the file but not its directory. It is then overwritten in place.
    if (!old?.isFile()) throw error;
  }
  writeFileSync(path, `${process.pid}\n`, { flag: isGone ? "wx" : "w" });
}
