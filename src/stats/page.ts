import type { BackendRow, LinkRow, RouteRow, Traffic } from "../control/messages.ts";
import { describeMatch } from "../routing/describe-match.ts";
import {
  capitalise,
  formatByteRate,
  formatBytes,
  formatCount,
  formatLatency,
  formatSince,
} from "../text/format.ts";
import { pluralize } from "../text/pluralize.ts";
import { printable } from "../text/printable.ts";
import { type HtmlContent, html, toHtml } from "./html.ts";
import { PAGE_STYLE } from "./page-style.ts";
import type { StatsSource } from "./source.ts";

const REFRESH_SECONDS = 10;
const MAX_ROWS = 200;
const MAX_NOTE_LENGTH = 200;

interface RowSummary {
  name: string;
  notes: (string | false | null)[];
  state: string;
}

const COLUMNS: [string, (traffic: Traffic) => string][] = [
  ["Active", ({ active }) => formatCount(active)],
  ["Total", ({ connections }) => formatCount(connections)],
  ["Refused", ({ refused }) => formatCount(refused)],
  ["Failed", ({ failures }) => formatCount(failures)],
  ["Bytes up", ({ bytes_up }) => formatBytes(bytes_up)],
  ["Bytes down", ({ bytes_down }) => formatBytes(bytes_down)],
];

/** Each colour comes with a symbol, for readers who cannot tell the colours apart. */
const BADGES = [
  { states: ["up", "running", "open"], tone: "good", symbol: "●" },
  { states: ["degraded", "drained", "draining", "stopping", "upgrading"], tone: "warn", symbol: "▲" },
  { states: ["down"], tone: "bad", symbol: "✕" },
];

export function* pageReport(source: StatsSource): Iterable<string> {
  const status = source.status();
  const { state, traffic, backends, dns, sites = [], routers = [] } = status;
  yield toHtml(html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="${REFRESH_SECONDS}">
<link rel="icon" href="data:,">
<title>sni-edge statistics</title>
${PAGE_STYLE}
<header><h1>sni-edge</h1>${badge(state)}
<span class="faint">for ${formatSince(status.started_at)} · version ${status.version} · ${pluralize(status.workers, "worker")}</span></header>
${status.reload_errors.length > 0 && html`<p class="notice">The configuration file was rejected, so the previous routes keep serving. The log says why.</p>`}
${tiles([
  ...COLUMNS.map(([label, format]): [string, string] => [label, format(traffic)]),
  ["Rate up", formatByteRate(traffic.up_rate)],
  ["Rate down", formatByteRate(traffic.down_rate)],
  ["Backends", backends.down > 0 ? `${formatCount(backends.down)} down` : formatCount(backends.total)],
])}`);
  if (routers.length > 0) yield* table("Joined router", routers, summariseLink);
  if (sites.length > 0) yield* table("Site", sites, summariseLink);
  yield* table("Listener", status.listeners, ({ name, protocol, address }) => ({
    name,
    notes: [`${protocol} on ${address}`],
    state: state === "running" ? "open" : state,
  }));
  yield* table("Route", source.routes(), summariseRoute);
  yield* table("Backend", source.backends(), summariseBackend);
  yield toHtml(html`${dns && html`<h2>DNS queries</h2>${tiles(Object.entries(dns).map(([outcome, queries]) => [capitalise(outcome), formatCount(queries)]))}`}
<footer>Refreshes every ${REFRESH_SECONDS} seconds · <a href="stats;csv">CSV</a> · <a href="metrics">Prometheus metrics</a></footer>
</html>
`);
}

function summariseRoute({ key, match, action, to, via, enabled, health }: RouteRow): RowSummary {
  const forwards = action === "forward";
  return {
    name: key,
    notes: [
      describeMatch(match) !== key && describeMatch(match),
      forwards && `to ${to.join(", ")}`,
      via && `via ${via}`,
    ],
    state: !enabled ? "disabled" : forwards ? health : action,
  };
}

function summariseBackend({ key, routes, state, since, latency_ms, last_error }: BackendRow): RowSummary {
  return {
    name: key,
    notes: [
      routes.join(", "),
      state === "down" && since !== null && `down for ${formatSince(since)}`,
      last_error,
      latency_ms !== null && `answers in ${formatLatency(latency_ms)}`,
    ],
    state,
  };
}

function summariseLink({ name, state, since, reason, warning, address, round_trip_ms }: LinkRow): RowSummary {
  return {
    name,
    notes: [
      `${state} for ${formatSince(since)}`,
      reason,
      warning,
      address,
      round_trip_ms !== null && `round trip ${formatLatency(round_trip_ms)}`,
    ],
    state,
  };
}

/** Past MAX_ROWS, shows the unhealthy rows first and then the busiest. */
function* table<Row extends Traffic>(
  noun: string,
  rows: Iterable<Row>,
  summarise: (row: Row) => RowSummary,
): Iterable<string> {
  const kept: (RowSummary & { row: Row })[] = [];
  const severity = ({ state }: RowSummary): number => (state === "down" ? 2 : Number(state === "degraded"));
  const trim = (): void => {
    kept.sort((a, b) => severity(b) - severity(a) || b.row.connections - a.row.connections);
    kept.splice(MAX_ROWS);
  };
  let total = 0;
  for (const row of rows) {
    total++;
    if (kept.push({ ...summarise(row), row }) === 2 * MAX_ROWS) trim();
    yield "";
  }
  if (total > MAX_ROWS) trim();
  yield toHtml(html`\n<h2>${noun}s</h2>`);
  if (total === 0) return yield toHtml(html`<p class="faint">None.</p>`);
  yield toHtml(html`${total > MAX_ROWS && html`<p class="faint">${MAX_ROWS} of ${pluralize(total, noun.toLowerCase())}: those in trouble, then the busiest. The CSV has them all.</p>`}
<table><thead><tr><th>${noun}</th><th>State</th>${COLUMNS.map(([label]) => html`<th>${label}</th>`)}</tr></thead>
<tbody>${kept.map((summary) => tableRow(summary, summary.row))}</tbody></table>`);
}

function tableRow({ name, notes, state }: RowSummary, traffic: Traffic): HtmlContent {
  const note = printable(notes.filter(Boolean).join(" · "), MAX_NOTE_LENGTH);
  const cells = COLUMNS.map(([label, format]) => html`<td data-label="${label}">${format(traffic)}</td>`);
  return html`\n<tr><th scope="row">${name}<small>${note}</small></th><td>${badge(state)}</td>${cells}</tr>`;
}

function badge(state: string): HtmlContent {
  const style = BADGES.find(({ states }) => states.includes(state));
  return html`<span class="state ${style?.tone ?? "faint"}">${style?.symbol ?? "○"} ${state}</span>`;
}

function tiles(figures: [label: string, value: string][]): HtmlContent {
  return html`<dl>${figures.map(([label, value]) => html`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}
