import { connectToRouter } from "../../control/find-router.ts";
import type { JoinedRouterRow, LinkRow, SiteRow, Status, Traffic } from "../../control/messages.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { formatByteRate, formatBytes, formatLatency, formatSince } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";
import { printReport } from "../shared/terminal.ts";

export async function statusCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const client = await connectToRouter(routerAddressOf(options));
  printReport(await client.callAcrossUpgrade("status"), describe, options.json);
  client.close();
}

function describe({ backends, traffic, ...status }: Status): string[] {
  const { sites = [], routers = [] } = status;
  // A site that only dials out has no routes or backends of its own.
  const isOnlySite = routers.length > 0 && status.listeners.length === 0 && status.routes === 0;
  return [
    `sni-edge ${status.version} is ${status.state}: pid ${status.pid}, up ${formatSince(status.started_at)}, ${pluralize(status.workers, "worker")}`,
    row("file", status.file),
    ...status.reload_errors.map((error) => row("not live", error)),
    ...(status.log_file === null ? [] : [row("log", status.log_file)]),
    ...status.listeners.map(({ name, protocol, address, ...counts }) =>
      row("listener", `${name} (${protocol}) on ${address}: ${describeUse(counts)}`),
    ),
    ...(status.waiting ?? []).map((waiting) => row("waiting", describeWaiting(waiting))),
    ...sites.flatMap(describeSite),
    ...routers.flatMap(describeJoinedRouter),
    ...(isOnlySite
      ? []
      : [
          row("routes", String(status.routes)),
          row(
            "backends",
            `${backends.total}, of which ${backends.down} down and ${backends.drained} drained`,
          ),
        ]),
    row("clients", `${describeUse(traffic)}, ${traffic.refused} refused, ${traffic.failures} failed`),
    row("up", `${formatBytes(traffic.bytes_up)}, now ${formatByteRate(traffic.up_rate)}`),
    row("down", `${formatBytes(traffic.bytes_down)}, now ${formatByteRate(traffic.down_rate)}`),
  ];
}

function describeSite(site: SiteRow): string[] {
  return describeLink("site", `${site.name}${site.address === null ? "" : ` from ${site.address}`}`, site);
}

function describeJoinedRouter(router: JoinedRouterRow): string[] {
  const { name, address, site, allow } = router;
  const title = `${name}${address === null ? "" : ` at ${address}`}${site === null ? "" : `, as site ${site}`}`;
  return [...describeLink("router", title, router), row("", `may reach ${allow.join(", ")}`)];
}

function describeLink(label: string, title: string, link: LinkRow): string[] {
  const { state, since, round_trip_ms, reason, warning } = link;
  const roundTrip =
    state === "up" && round_trip_ms !== null ? `, round trip ${formatLatency(round_trip_ms)}` : "";
  return [
    row(label, `${title}: ${describeUse(link)}`),
    row("", `${state} for ${formatSince(since)}${roundTrip}${reason === null ? "" : `: ${reason}`}`),
    ...(warning === null ? [] : [row("", `warning: ${warning}`)]),
  ];
}

function row(label: string, text: string): string {
  return `  ${label.padEnd(11)}${text}`;
}

function describeUse({ active, connections }: Traffic): string {
  return `${active} open of ${pluralize(connections, "connection")}`;
}
