import { connectToRouter } from "../control/find-router.ts";
import type { Status, Traffic } from "../control/messages.ts";
import { describeWaiting } from "../control/waiting.ts";
import { count } from "../text/count.ts";
import { formatBytes, formatRate, formatSince } from "../text/figures.ts";
import { printable } from "../text/printable.ts";
import { addressOf, type CommonOptions } from "./options.ts";

export async function status(options: CommonOptions & { json?: boolean }): Promise<void> {
  const client = await connectToRouter(addressOf(options));
  const state = await client.callAcrossUpgrade("status");
  client.close();
  console.log(
    options.json
      ? JSON.stringify(state, null, 2)
      : describe(state)
          .map((line) => printable(line))
          .join("\n"),
  );
}

function describe({ backends, traffic, ...state }: Status): string[] {
  const row = (label: string, text: string): string => `  ${label.padEnd(11)}${text}`;
  return [
    `sni-edge ${state.version} is ${state.state}: pid ${state.pid}, up ${formatSince(state.started_at)}, ${count(state.workers, "worker")}`,
    row("file", state.file),
    ...state.reload_errors.map((error) => row("not live", error)),
    ...(state.log_file === null ? [] : [row("log", state.log_file)]),
    ...state.listeners.map((listener) =>
      row(
        "listener",
        `${listener.name} (${listener.protocol}) on ${listener.address}: ${describeUse(listener)}`,
      ),
    ),
    ...(state.waiting ?? []).map((waiting) => row("waiting", describeWaiting(waiting))),
    row("routes", String(state.routes)),
    row("backends", `${backends.total}, of which ${backends.down} down and ${backends.drained} drained`),
    row("clients", `${describeUse(traffic)}, ${traffic.refused} refused, ${traffic.failures} failed`),
    row("up", `${formatBytes(traffic.bytes_up)}, now ${formatRate(traffic.up_rate)}`),
    row("down", `${formatBytes(traffic.bytes_down)}, now ${formatRate(traffic.down_rate)}`),
  ];
}

function describeUse({ active, connections }: Traffic): string {
  return `${active} open of ${count(connections, "connection")}`;
}
