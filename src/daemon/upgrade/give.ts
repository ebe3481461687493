// The old binary's half of an upgrade.
import { sharedInts } from "../../routing/shared-texts.ts";
import { SELF, VERSION } from "../../runtime.ts";
import { FileTarget } from "../../telemetry/log-target.ts";
import { count } from "../../text/count.ts";
import { UserError } from "../../text/user-error.ts";
import type { Daemon } from "../daemon.ts";
import { FORMAT, HANDOVER_VARIABLE, type Handover } from "./format.ts";
import { type Command, vet } from "./vet.ts";

const FLUSH_MS = 200;

/** Does not return if it works. Otherwise it throws a UserError, and the router carries on as it was. */
export async function upgrade(daemon: Daemon, binary: string | undefined, force: boolean): Promise<never> {
  const { router, logger, source } = daemon;
  const { succession } = daemon.options.platform;
  if (!succession)
    throw new UserError("the portable engine cannot be upgraded in place. Restart it instead.");
  if (daemon.state !== "running") throw new UserError("the router is stopping");
  const command = commandFor(binary);
  const { version } = await vet(command, source.path);

  // What the new binary starts with must be what runs, with every listener already bound.
  const errors =
    source.hasChanged?.() === false && daemon.reloadErrors.length === 0 ? [] : await daemon.load();
  if (errors.length > 0) throw new UserError(`the configuration is not live:\n${errors.join("\n")}`);
  logger.info(`upgrading to sni-edge ${version} at ${command.path}`);

  const refuseLosses = (bridged: number): void => {
    if (bridged === 0 || force) return;
    throw new UserError(
      `${count(bridged, "connection")} through an HTTPS proxy cannot be handed over. Add --force to close them.`,
    );
  };
  const gate = sharedInts(1);
  const frozenAt = Date.now();
  try {
    const frozen = await router.workers.call("freeze", gate);
    refuseLosses(frozen.reduce((sum, { bridged }) => sum + bridged, 0));
    await logger.flush(FLUSH_MS);
    const handover: Handover = {
      ...describeRouter(daemon),
      frozenAt,
      sockets: succession.bequeath(),
      connections: frozen.flatMap(({ connections }) => connections),
    };
    const keep = [
      ...[...handover.sockets, ...handover.logFiles].map(([, descriptor]) => descriptor),
      ...handover.connections.flatMap(({ clientSocket, backendSocket }) => [clientSocket, backendSocket]),
    ];
    const why = succession.replace(
      command,
      keep.filter((descriptor) => descriptor >= 0),
      HANDOVER_VARIABLE,
      JSON.stringify(handover),
    );
    throw new UserError(`${command.path} cannot be started: ${why}`);
  } finally {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
  }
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

function describeRouter(daemon: Daemon): Omit<Handover, "frozenAt" | "sockets" | "connections"> {
  const { router, logger, source, events, startedAt, upgrades } = daemon;
  return {
    format: FORMAT,
    version: VERSION,
    startedAt,
    upgrades,
    control: daemon.controlPath,
    file: source.lastRead && Buffer.from(source.lastRead).toString("base64"),
    logFiles: logger.targets.flatMap(([path, target]) =>
      target instanceof FileTarget ? [[path, target.descriptor]] : [],
    ),
    counters: router.counters.save(),
    drained: [...router.drainedSince],
    health: [...router.catalog.probes.keys()].flatMap((key) => {
      const status = router.health.status(key);
      return status && status.state !== "unknown" ? [[key, status]] : [];
    }),
    events: events.rows.map(({ key, ...event }) => event),
    unmatched: router.sightings.unmatchedNames(),
  };
}
