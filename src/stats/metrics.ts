// Writes Prometheus's text format. Label values come from the configuration or a fixed list, never from a client.
import type { BackendRow, LinkRow, Status, Traffic } from "../control/messages.ts";
import { printable } from "../text/printable.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import type { StatsSource } from "./source.ts";

/** A name that ends in `_total` is a counter, and any other is a gauge. An undefined value omits the sample. */
type Metric<Row> = [name: string, help: string, value: (row: Row) => number | undefined];

const TRAFFIC: Metric<Traffic>[] = [
  ["connections_total", "Connections so far.", (row) => row.connections],
  ["active_connections", "Connections that are open.", (row) => row.active],
  ["up_bytes_total", "Bytes from clients to backends.", (row) => row.bytes_up],
  ["down_bytes_total", "Bytes from backends to clients.", (row) => row.bytes_down],
  [
    "failures_total",
    "Connections that could not be served, or a backend's failed dials.",
    (row) => row.failures,
  ],
];

const CLIENT_TRAFFIC: Metric<Traffic>[] = [
  ...TRAFFIC,
  ["refused_total", "Connections turned away by a rule, or for the client's fault.", (row) => row.refused],
];

const BACKEND: Metric<BackendRow>[] = [
  ...TRAFFIC,
  [
    "up",
    "1 if the backend passes its probes, 0 if it is down.",
    ({ state }) => (state === "up" ? 1 : state === "down" ? 0 : undefined),
  ],
  ["drained", "1 if the operator has drained the backend.", ({ state }) => Number(state === "drained")],
  ["probe_duration_seconds", "How long the last probe took, if it passed.", (row) => seconds(row.latency_ms)],
  [
    "certificate_expiry_timestamp_seconds",
    "When the certificate that HTTPS probes see expires.",
    (row) => seconds(row.certificate_expires_at),
  ],
];

const LINK: Metric<LinkRow>[] = [
  ...CLIENT_TRAFFIC,
  ["up", "0 while the link is down, and otherwise 1.", ({ state }) => Number(state !== "down")],
  ["state_change_timestamp_seconds", "When the link's state last changed.", ({ since }) => seconds(since)],
  ["links_total", "How often the link has come up.", ({ links }) => links],
  ["round_trip_seconds", "The link's latest round trip.", (row) => seconds(row.round_trip_ms)],
  [
    "warning",
    "1 while the link has a lesser fault, such as two machines with one token.",
    ({ warning }) => Number(warning !== null),
  ],
];

const ROUTER: Metric<Status>[] = [
  ["start_time_seconds", "When the router started.", (status) => seconds(status.started_at)],
  ["draining", "1 once the router is stopping.", ({ state }) => Number(state !== "running")],
  [
    "config_last_reload_successful",
    "0 if the file on disk was rejected.",
    (status) => Number(status.reload_errors.length === 0),
  ],
  ["workers", "Worker threads.", ({ workers }) => workers],
  ["routes", "Routes in the configuration.", ({ routes }) => routes],
  // Reading this needs a file descriptor, and the process may have run out.
  ["resident_memory_bytes", "The process's resident memory.", () => ignoreErrors(process.memoryUsage.rss)],
  ["cpu_seconds_total", "The process's CPU time.", cpuSeconds],
  ...CLIENT_TRAFFIC.map(
    ([name, help, value]): Metric<Status> => [name, help, ({ traffic }) => value(traffic)],
  ),
];

export function* metricsReport(source: StatsSource): Iterable<string> {
  const status = source.status();
  yield* families("", [["build_info", "The version and engine.", () => 1]], [status], ({ version, engine }) =>
    labels({ version, engine }),
  );
  yield* families("", ROUTER, [status], () => "");
  yield* families<[string, number]>(
    "dns_",
    [["queries_total", "DNS queries, by outcome.", ([, count]) => count]],
    Object.entries(status.dns ?? {}),
    ([outcome]) => labels({ outcome }),
  );
  yield* families("listener_", CLIENT_TRAFFIC, status.listeners, ({ name }) => labels({ listener: name }));
  yield* families("route_", CLIENT_TRAFFIC, source.routes(), ({ key }) => labels({ route: key }));
  yield* families("backend_", BACKEND, source.backends(), ({ key }) => labels({ backend: key }));
  yield* linkFamilies("site_", "site", status.sites);
  yield* linkFamilies("joined_router_", "router", status.routers);
}

function* linkFamilies(prefix: string, label: string, links: LinkRow[] = []): Iterable<string> {
  yield* families(prefix, LINK, links, ({ name }) => labels({ [label]: name }));
  yield* families(
    prefix,
    [["down_info", "1 while the link is down, with the cause as a label.", () => 1]],
    links.flatMap(({ name, cause }) => (cause ? { [label]: name, cause } : [])),
    labels,
  );
}

/** The format needs each metric's samples together, so rows are first read into columns. */
function* families<Row>(
  prefix: string,
  metrics: Metric<NoInfer<Row>>[],
  rows: Iterable<Row>,
  labelsOf: (row: Row) => string,
): Iterable<string> {
  const rowLabels: string[] = [];
  const columns = metrics.map(([suffix, help, read]) => ({ suffix, help, read, values: [] as number[] }));
  for (const row of rows) {
    rowLabels.push(labelsOf(row));
    for (const { read, values } of columns) values.push(read(row) ?? Number.NaN);
    yield "";
  }
  if (rowLabels.length === 0) return;
  for (const { suffix, help, values } of columns) {
    const name = `sni_edge_${prefix}${suffix}`;
    yield `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`;
    for (const [index, value] of values.entries())
      yield Number.isNaN(value) ? "" : `${name}${rowLabels[index]} ${value}\n`;
  }
}

function labels(values: Record<string, string>): string {
  const escaped = (value: string): string => printable(value).replace(/["\\]/g, "\\$&");
  const pairs = Object.entries(values).map(([name, value]) => `${name}="${escaped(value)}"`);
  return `{${pairs.join(",")}}`;
}

function seconds(milliseconds: number | null): number | undefined {
  return milliseconds === null ? undefined : milliseconds / 1000;
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}
