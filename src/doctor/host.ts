import { existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { checkWritable } from "../config/store/target.ts";
import type { WaitingRow } from "../control/messages.ts";
import { describeWaiting, listEndpoints, WAITING_FIX, waitingRow } from "../control/waiting.ts";
import type { Config } from "../model/config.ts";
import { isAbsent } from "../net/platform/address-probe.ts";
import { count } from "../text/count.ts";
import { describeError } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";

/** `file` is the one that edits are saved to, and `pid` that of the router if it runs. */
export interface Host {
  file?: string;
  pid?: number;
  /** What the running router waits for. */
  waiting?: WaitingRow[];
}

/** For listeners, pipes, probes and logs. */
const SPARE_DESCRIPTORS = 128;
const FEW_CONNECTIONS = 4000;
const CAP_NET_BIND_SERVICE = 10n;

export function examineHost(config: Config, { file, pid }: Host): Verdict[] {
  const verdicts = [judgeDescriptors(config, pid), judgeLowPorts(config, pid), file && judgeFile(file)];
  return verdicts.filter((verdict) => typeof verdict === "object");
}

/** Without a router, it finds what one would have to wait for. */
export async function examineAddresses(config: Config, host: Host): Promise<Verdict[]> {
  const waiting = host.waiting ?? (await findWaiting(config));
  return waiting.map((row) =>
    row.error === null
      ? warning("listen_address", describeWaiting(row), WAITING_FIX)
      : fault(
          "listen_address",
          describeWaiting(row),
          "Remove the cause. The router tries again each second.",
        ),
  );
}

async function findWaiting(config: Config): Promise<WaitingRow[]> {
  const rows: WaitingRow[] = [];
  for (const endpoint of listEndpoints(config))
    if (await isAbsent(endpoint.address)) rows.push(waitingRow(endpoint));
  return rows;
}

function judgeDescriptors({ limits }: Config, pid: number | undefined): Verdict | undefined {
  const [, soft, hard] = /^Max open files +(\d+) +(\d+)/m.exec(readProc(`${pid ?? "self"}/limits`)) ?? [];
  // A router raises its soft limit to the hard one when it starts.
  const limit = Number(pid === undefined ? hard : soft);
  if (Number.isNaN(limit)) return undefined;
  const room = Math.max(0, Math.floor((limit - SPARE_DESCRIPTORS) / 2));
  const message = `the limit of ${count(limit, "descriptor")} allows about ${count(room, "connection")}`;
  const fix = "Raise it: LimitNOFILE= in a systemd unit, --ulimit nofile= for Docker, or ulimit -Hn as root.";
  if (room >= (limits.connections ?? FEW_CONNECTIONS)) return ok("descriptor_limit", message);
  if (limits.connections === undefined) return warning("descriptor_limit", message, fix);
  return fault("descriptor_limit", `${message}, but limits.connections is ${limits.connections}`, fix);
}

function judgeLowPorts(config: Config, pid: number | undefined): Verdict | undefined {
  const capabilities = /^CapEff:\s*(\w+)/m.exec(readProc(`${pid ?? "self"}/status`))?.[1];
  const firstFree = Number(readProc("sys/net/ipv4/ip_unprivileged_port_start") || 1024);
  const ports = [...config.listeners, config.dns, config.stats].flatMap((it) =>
    it?.address.kind === "ip" && it.address.port < firstFree ? [it.address.port] : [],
  );
  if (ports.length === 0 || capabilities === undefined) return undefined;
  const subject = `port ${[...new Set(ports)].join(", ")}`;
  const isAllowed = (BigInt(`0x${capabilities}`) >> CAP_NET_BIND_SERVICE) & 1n;
  // A running router may have bound them before it dropped root, unless it was free to take another.
  if (isAllowed || (pid !== undefined && !config.implicitListeners))
    return ok("low_ports", `may bind ${subject}`);
  return (config.implicitListeners ? warning : fault)(
    "low_ports",
    `this user may not bind ${subject}`,
    "Run it as a service (sudo sni-edge service --install), or use sudo setcap cap_net_bind_service=+ep on the binary.",
  );
}

function judgeFile(file: string): Verdict {
  let existing = file;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    checkWritable(existing);
    return ok("file", `${file} can be saved`);
  } catch (error) {
    return warning(
      "file",
      `${file} cannot be saved: ${error instanceof UserError ? "it is read-only" : describeError(error)}`,
      "To edit routes in the UI, let the router's user write to it. Routing works without that.",
    );
  }
}

/** Empty where there is no /proc. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}
