import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { checkWritable } from "../config/store/save/target.ts";
import type { Diagnosis, WaitingRow } from "../control/messages.ts";
import { describeWaiting, listEndpoints, WAITING_FIX, waitingRow } from "../control/waiting.ts";
import type { Config } from "../model/config.ts";
import { isAddressAbsent } from "../net/platform/address-probe.ts";
import { describeError } from "../text/errors.ts";
import { pluralize } from "../text/pluralize.ts";
import { UserError } from "../text/user-error.ts";
import { readProc } from "../util/read-proc.ts";
import { describeBusyPort, findBusyPorts } from "./busy-ports.ts";
import { fault, ok, warning } from "./diagnosis.ts";

export interface HostContext {
  /** The file that edits are saved to. */
  file?: string;
  /** Only a running router sets `pid` and `waiting`. */
  pid?: number;
  waiting?: WaitingRow[];
}

/** Listeners, pipes, probes and logs need about this many descriptors. Each connection takes two more. */
const RESERVED_DESCRIPTORS = 128;
const RECOMMENDED_CONNECTIONS = 4000;
const CAP_NET_BIND_SERVICE = 10n;

export async function checkHost(config: Config, { file, pid, waiting }: HostContext): Promise<Diagnosis[]> {
  return [
    checkDescriptorLimit(config, pid),
    checkLowPorts(config, pid),
    file ? checkFile(file, config) : undefined,
    ...(waiting ?? (await findWaiting(config))).map(diagnoseWaiting),
    ...(pid === undefined ? await checkPortsFree(config) : []),
  ].filter((result) => result !== undefined);
}

/** Reports ports that are in use. They are only warnings, since the router may be about to replace their holder. */
async function checkPortsFree(config: Config): Promise<Diagnosis[]> {
  const listeners = config.listeners.filter(({ reusePort }) => !reusePort);
  // One port is enough to name for a range.
  const byServer = new Map((await findBusyPorts({ ...config, listeners })).map((busy) => [busy.label, busy]));
  return [...byServer.values()]
    .map(describeBusyPort)
    .map(({ message, fix }) => warning("port_in_use", message, fix));
}

function diagnoseWaiting(row: WaitingRow): Diagnosis {
  if (row.error === null) return warning("listen_address", describeWaiting(row), WAITING_FIX);
  const fix = "Remove the cause. The router tries again each second.";
  return fault("listen_address", describeWaiting(row), fix);
}

async function findWaiting(config: Config): Promise<WaitingRow[]> {
  const rows: WaitingRow[] = [];
  for (const endpoint of listEndpoints(config))
    if (await isAddressAbsent(endpoint.address)) rows.push(waitingRow(endpoint));
  return rows;
}

function checkDescriptorLimit({ limits }: Config, pid: number | undefined): Diagnosis | undefined {
  const [, soft, hard] = /^Max open files +(\d+) +(\d+)/m.exec(readProc(`${pid ?? "self"}/limits`)) ?? [];
  // A router raises its soft limit to the hard one when it starts.
  const limit = Number(pid === undefined ? hard : soft);
  if (Number.isNaN(limit)) return undefined;
  const capacity = Math.max(0, Math.floor((limit - RESERVED_DESCRIPTORS) / 2));
  const check = "descriptor_limit";
  const message = `the limit of ${pluralize(limit, "descriptor")} allows about ${pluralize(capacity, "connection")}`;
  const fix = "Raise it: LimitNOFILE= in a systemd unit, --ulimit nofile= for Docker, or ulimit -Hn as root.";
  if (capacity >= (limits.connections ?? RECOMMENDED_CONNECTIONS)) return ok(check, message);
  if (limits.connections === undefined) return warning(check, message, fix);
  return fault(check, `${message}, but limits.connections is ${limits.connections}`, fix);
}

function checkLowPorts(config: Config, pid: number | undefined): Diagnosis | undefined {
  const capabilities = /^CapEff:\s*(\w+)/m.exec(readProc(`${pid ?? "self"}/status`))?.[1];
  const firstUnprivileged = Number(readProc("sys/net/ipv4/ip_unprivileged_port_start") || 1024);
  const ports = [...config.listeners, config.dns, config.stats].flatMap((it) =>
    it?.address.kind === "ip" && it.address.port < firstUnprivileged ? [it.address.port] : [],
  );
  if (ports.length === 0 || capabilities === undefined) return undefined;
  const subject = `port ${[...new Set(ports)].join(", ")}`;
  const isAllowed = (BigInt(`0x${capabilities}`) >> CAP_NET_BIND_SERVICE) & 1n;
  // A running router has bound its ports, perhaps as root. Only the implicit listener falls back to another.
  if (isAllowed || (pid !== undefined && !config.implicitListeners))
    return ok("low_ports", `may bind ${subject}`);
  const report = config.implicitListeners ? warning : fault;
  const fix =
    "Run it as a service (sudo sni-edge service --install), or use sudo setcap cap_net_bind_service=+ep on the binary.";
  return report("low_ports", `this user may not bind ${subject}`, fix);
}

function checkFile(file: string, { listeners }: Config): Diagnosis {
  let existing = file;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    checkWritable(existing);
    return ok("file", `${file} can be saved`);
  } catch (error) {
    const reason = error instanceof UserError ? "it is read-only" : describeError(error);
    const fix =
      listeners.length > 0
        ? "To edit routes in the UI, let the router's user write to it. Routing works without that."
        : "Run `sni-edge join` as a user who may write to it. The link works without that.";
    return warning("file", `${file} cannot be saved: ${reason}`, fix);
  }
}
