import { connectToRouter } from "../../control/find-router.ts";
import type { Status, Traffic } from "../../control/messages.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { formatByteRate, formatBytes, formatSince } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";
import { printReport } from "../shared/terminal.ts";

export async function statusCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const client = await connectToRouter(routerAddressOf(options));
  printReport(await client.callAcrossUpgrade("status"), describe, options.json);
  client.close();
}

function describe({ backends, traffic, ...status }: Status): string[] {
  const row = (label: string, text: string): string => `  ${label.padEnd(11)}${text}`;
  return [
    `sni-edge ${status.version} is ${status.state}: pid ${status.pid}, up ${formatSince(status.started_at)}, ${pluralize(status.workers, "worker")}`,
    row("file", status.file),
    ...status.reload_errors.map((error) => row("not live", error)),
    ...(status.log_file === null ? [] : [row("log", status.log_file)]),
    ...status.listeners.map(({ name, protocol, address, ...counts }) =>
      row("listener", `${name} (${protocol}) on ${address}: ${describeUse(counts)}`),
    ),
    ...(status.waiting ?? []).map((waiting) => row("waiting", describeWaiting(waiting))),
    row("routes", String(status.routes)),
    row("backends", `${backends.total}, of which ${backends.down} down and ${backends.drained} drained`),
    row("clients", `${describeUse(traffic)}, ${traffic.refused} refused, ${traffic.failures} failed`),
    row("up", `${formatBytes(traffic.bytes_up)}, now ${formatByteRate(traffic.up_rate)}`),
    row("down", `${formatBytes(traffic.bytes_down)}, now ${formatByteRate(traffic.down_rate)}`),
  ];
}

function describeUse({ active, connections }: Traffic): string {
  return `${active} open of ${pluralize(connections, "connection")}`;
}
