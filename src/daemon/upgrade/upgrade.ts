// The old binary's half of an upgrade. Once it has run the new binary there is no way back, so it goes ahead
// only with the very binary and file that passed the trial run, and only when nothing else is waiting to be done.
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Succession } from "../../net/platform/platform.ts";
import { sharedInts } from "../../routing/shared-texts.ts";
import { SELF } from "../../runtime.ts";
import { count } from "../../text/count.ts";
import { UserError } from "../../text/user-error.ts";
import type { Daemon } from "../daemon.ts";
import { describeRouter } from "./export-state.ts";
import { HANDLED_SIGNALS, HANDOVER_VARIABLE, type Handover, SOURCE_VARIABLE } from "./format.ts";
import { type Command, isTriedFile, refuseOtherBinary, runTrial, type Trial } from "./preflight.ts";

const FLUSH_MS = 200;
/** An edit or a reload goes first, and the upgrade then tries again. */
const MAX_ATTEMPTS = 5;

let underWay = false;

/** Does not return if it works. Otherwise it throws a UserError, and the router carries on as it was. */
export async function upgrade(daemon: Daemon, binary: string | undefined, force: boolean): Promise<never> {
  const { succession } = daemon.options.platform;
  if (!succession)
    throw new UserError("the portable engine cannot be upgraded in place. Restart it instead.");
  if (underWay) throw new UserError("another upgrade is under way");
  underWay = true;
  try {
    let last: Trial | undefined;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      refuseWhileStopping(daemon);
      const trial =
        last && isTriedFile(last, daemon.source) ? last : await runTrial(commandFor(binary), daemon.source);
      last = trial;
      await daemon.inTurn(async () => {
        if (await makeLive(daemon, trial)) await handOver(daemon, succession, trial, force);
      });
    }
    throw new UserError(
      "the configuration keeps being changed or reloaded. Try again when it is left alone.",
    );
  } finally {
    underWay = false;
  }
}

/** What the new binary starts with must be what runs, with every listener bound. False if the file has changed. */
async function makeLive(daemon: Daemon, trial: Trial): Promise<boolean> {
  const { source } = daemon;
  refuseWhileStopping(daemon);
  refuseOtherBinary(trial);
  if (!isTriedFile(trial, source)) return false;
  const isLive = source.hasChanged?.(trial.file) === false && daemon.reloadErrors.length === 0;
  const errors = isLive ? [] : await daemon.load(trial.file);
  if (errors.length > 0) throw new UserError(`the configuration is not live:\n${errors.join("\n")}`);
  if (!trial.verdict.keepsSettings) refuseOtherIdentity(daemon, trial);
  return true;
}

/** Returns only if another change has come meanwhile. */
async function handOver(daemon: Daemon, succession: Succession, trial: Trial, force: boolean): Promise<void> {
  const { router, logger, source } = daemon;
  const { command, verdict, file } = trial;
  const gate = sharedInts(1);
  const frozenAt = Date.now();
  try {
    const frozen = await router.workers.call("freeze", gate);
    const bridged = frozen.reduce((sum, { bridged }) => sum + bridged, 0);
    if (bridged > 0 && !force) {
      throw new UserError(
        `${count(bridged, "connection")} through an HTTPS proxy cannot be handed over. Add --force to close them.`,
      );
    }
    logger.info(`upgrading to sni-edge ${verdict.version} at ${command.path}`);
    await logger.flush(FLUSH_MS);
    const handover: Handover = {
      ...describeRouter(daemon, file),
      frozenAt,
      sockets: succession.bequeath(),
      connections: frozen.flatMap(({ connections }) => connections),
    };
    const keep = [
      ...[...handover.sockets, ...handover.logFiles].map(([, descriptor]) => descriptor),
      ...handover.connections.flatMap(({ clientSocket, backendSocket }) => [clientSocket, backendSocket]),
    ];
    const why = await succession.replace(
      {
        ...command,
        keep: keep.filter((descriptor) => descriptor >= 0),
        note: JSON.stringify(handover),
        environment: (note) => ({
          ...process.env,
          [HANDOVER_VARIABLE]: String(note),
          [SOURCE_VARIABLE]: source.path,
        }),
        signals: HANDLED_SIGNALS,
      },
      () => mayGoAhead(daemon, trial),
    );
    if (why !== undefined) throw new UserError(`${command.path} cannot be started: ${why}`);
  } finally {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
  }
}

/** The last look. Signals and requests that have come by now would be lost with this binary. */
async function mayGoAhead(daemon: Daemon, trial: Trial): Promise<boolean> {
  // Between two turns, the event loop is sure to have polled.
  await nextTurn();
  await nextTurn();
  refuseWhileStopping(daemon);
  refuseOtherBinary(trial);
  return daemon.waitingChanges === 0;
}

function refuseWhileStopping({ state }: Daemon): void {
  if (state !== "running") throw new UserError("the router is stopping");
}

/** An older binary would try to become the file's user, and end if it could not. */
function refuseOtherIdentity({ router, options }: Daemon, { verdict }: Trial): void {
  const { user, group } = router.config;
  if ((user ?? group) === undefined) return;
  const { uid, gid } = options.platform.findIdentity(user, group);
  if (uid === process.getuid?.() && gid === process.getgid?.()) return;
  throw new UserError(
    `user: or group: has changed since the start, and that sni-edge ${verdict.version} cannot take over then. Restart the router instead.`,
  );
}

/** With the router's own arguments, and under its name, which may choose whose flags those are. */
function commandFor(binary: string | undefined): Command {
  const [path, ...prefix] = binary === undefined ? SELF : [binary];
  return {
    path,
    argv: [
      SELF.length > 1 && binary !== undefined ? binary : process.argv0,
      ...prefix,
      ...process.argv.slice(2),
    ],
  };
}
