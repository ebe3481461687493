// The old binary's half of an upgrade. There is no way back from execve, so it goes ahead only with the very
// binary and file that passed the preflight check, and only when no other change is queued.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { InPlaceUpgrade } from "../../net/platform/platform.ts";
import { sharedInt32Array } from "../../routing/string-table.ts";
import { SELF_ARGV } from "../../runtime.ts";
import { pluralize } from "../../text/pluralize.ts";
import { UserError } from "../../text/user-error.ts";
import { reloadConfig } from "../changes/reload.ts";
import { checkRunning, type Daemon } from "../daemon.ts";
import { exportState } from "./export-state.ts";
import { HANDLED_SIGNALS, HANDOVER_VARIABLE, type Handover, SOURCE_VARIABLE } from "./format.ts";
import {
  type CommandLine,
  checkBinaryUnchanged,
  isFileUnchanged,
  type Preflight,
  runPreflight,
} from "./preflight.ts";

const FLUSH_MS = 200;
/** An edit or a reload goes first, and the upgrade then tries again. */
const MAX_ATTEMPTS = 5;

let isUpgrading = false;

/** Replaces this process's code, and never returns. Throws a UserError if the router has to carry on as it was. */
export async function upgradeInPlace(
  daemon: Daemon,
  binary: string | undefined,
  force: boolean,
): Promise<never> {
  const { source, platform } = daemon;
  const { inPlaceUpgrade } = platform;
  if (!inPlaceUpgrade)
    throw new UserError("the portable engine cannot be upgraded in place. Restart it instead.");
  if (isUpgrading) throw new UserError("another upgrade is under way");
  isUpgrading = true;
  try {
    let last: Preflight | undefined;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      checkRunning(daemon);
      const preflight =
        last && isFileUnchanged(last, source) ? last : await runPreflight(commandFor(binary), source);
      last = preflight;
      await daemon.runExclusive(async () => {
        if (await makeFileLive(daemon, preflight)) await handOver(daemon, inPlaceUpgrade, preflight, force);
      });
    }
    throw new UserError(
      "the configuration keeps being changed or reloaded. Try again when it is left alone.",
    );
  } finally {
    isUpgrading = false;
  }
}

/**
 * Reloads the checked file unless it is already live, so that the new binary finds every listener bound.
 * Resolves to false if the file has changed since the check.
 */
async function makeFileLive(daemon: Daemon, preflight: Preflight): Promise<boolean> {
  const { source } = daemon;
  checkRunning(daemon);
  checkBinaryUnchanged(preflight);
  if (!isFileUnchanged(preflight, source)) return false;
  const isLive = source.hasChanged?.(preflight.file) === false && daemon.reloadErrors.length === 0;
  const errors = isLive ? [] : await reloadConfig(daemon, preflight.file);
  if (errors.length > 0) throw new UserError(`the configuration is not live:\n${errors.join("\n")}`);
  if (!preflight.report.keepsSettings) checkIdentityUnchanged(daemon, preflight);
  return true;
}

/** Freezes the workers and starts the new binary. Returns only if another change has been queued meanwhile. */
async function handOver(
  daemon: Daemon,
  inPlaceUpgrade: InPlaceUpgrade,
  preflight: Preflight,
  force: boolean,
): Promise<void> {
  const { router, logger, source } = daemon;
  const { command, report, file } = preflight;
  // The workers sleep until this cell is set.
  const gate = sharedInt32Array(1);
  const { links } = router;
  const resumeLinks = await links.suspendForUpgrade();
  const frozenAt = Date.now();
  try {
    const frozen = await router.workers.call("freeze", gate);
    const bridged = frozen.reduce((sum, { bridged }) => sum + bridged, 0);
    if (bridged > 0 && !force) {
      throw new UserError(
        `${pluralize(bridged, "connection")} through an HTTPS proxy cannot be handed over. Add --force to close them.`,
      );
    }
    logger.info(`upgrading to sni-edge ${report.version} at ${command.path}`);
    await logger.flush(FLUSH_MS);
    const handover: Handover = {
      ...exportState(daemon, file),
      frozenAt,
      sockets: inPlaceUpgrade.exportSockets(),
      links: {
        sites: links.sites.statuses(),
        routers: links.routers.statuses(),
        orders: frozen.flatMap(({ orders }) => orders),
      },
      connections: frozen.flatMap(({ connections }) => connections),
    };
    const keep = [
      ...[...handover.sockets, ...handover.logFiles].map(([, descriptor]) => descriptor),
      ...handover.connections.flatMap(({ clientSocket, backendSocket }) => [clientSocket, backendSocket]),
    ];
    const failure = await inPlaceUpgrade.replace(
      {
        ...command,
        keep: keep.filter((descriptor) => descriptor >= 0),
        payload: JSON.stringify(handover),
        environment: (descriptor) => ({
          ...process.env,
          [HANDOVER_VARIABLE]: String(descriptor),
          [SOURCE_VARIABLE]: source.path,
        }),
        signals: HANDLED_SIGNALS,
      },
      () => mayGoAhead(daemon, preflight),
    );
    if (failure !== undefined) throw new UserError(`${command.path} cannot be started: ${failure}`);
  } finally {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    resumeLinks();
  }
}

/** Makes the last check before execve, which would lose any signal or request that has arrived by now. */
async function mayGoAhead(daemon: Daemon, preflight: Preflight): Promise<boolean> {
  // Between two turns, the event loop is sure to have polled.
  await nextTurn();
  await nextTurn();
  checkRunning(daemon);
  checkBinaryUnchanged(preflight);
  return daemon.runExclusive.pendingCount === 0;
}

/** An older binary would try to become the file's user, and would exit if it could not. */
function checkIdentityUnchanged({ router, platform }: Daemon, { report }: Preflight): void {
  const { user, group } = router.config;
  if ((user ?? group) === undefined) return;
  const { uid, gid } = platform.findIdentity(user, group);
  if (uid === process.getuid?.() && gid === process.getgid?.()) return;
  throw new UserError(
    `user: or group: has changed since the start, and that sni-edge ${report.version} cannot take over then. Restart the router instead.`,
  );
}

/** Keeps the router's arguments, and its name too, since under the name `sniproxy` they mean something else. */
function commandFor(binary: string | undefined): CommandLine {
  const [path, ...prefix] = binary === undefined ? SELF_ARGV : [binary];
  const argv0 = SELF_ARGV.length > 1 && binary !== undefined ? binary : process.argv0;
  return { path, argv: [argv0, ...prefix, ...process.argv.slice(2)] };
}
