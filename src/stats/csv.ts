// The columns match the first eighteen of HAProxy's export, so scripts written for HAProxy keep working.
import type { BackendState, LinkRow, RouteRow, Traffic } from "../control/messages.ts";
import { printable } from "../text/printable.ts";
import type { StatsSource } from "./source.ts";

const HEADER =
  "# pxname,svname,qcur,qmax,scur,smax,slim,stot,bin,bout,dreq,dresp,ereq,econ,eresp,wretr,wredis,status\n";

const STATUS: Record<BackendState | LinkRow["state"] | RouteRow["health"], string> = {
  up: "UP",
  degraded: "UP",
  unknown: "UP",
  upgrading: "UP",
  down: "DOWN",
  drained: "DRAIN",
  unchecked: "no check",
};

export function* csvReport(source: StatsSource): Iterable<string> {
  yield HEADER;
  const { listeners, state, waiting = [], sites = [], routers = [] } = source.status();
  for (const row of listeners) {
    const isWaiting = waiting.some(({ kind, name }) => kind === "listener" && name === row.name);
    yield line(row.name, "FRONTEND", row, state === "running" && !isWaiting ? "OPEN" : "STOP");
  }
  for (const row of source.routes())
    yield line(row.key, "BACKEND", row, row.enabled ? STATUS[row.health] : "MAINT");
  for (const row of source.backends()) yield line(row.routes[0] ?? "", row.key, row, STATUS[row.state]);
  for (const row of sites) yield line(row.name, "SITE", row, STATUS[row.state]);
  for (const row of routers) yield line(row.name, "ROUTER", row, STATUS[row.state]);
}

/** Quotes a cell (RFC 4180). An added apostrophe stops a spreadsheet from running the text as a formula. */
export function csvCell(text: string): string {
  const safe = printable(text).replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'");
  return /[",;]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function line(name: string, member: string, traffic: Traffic, status: string): string {
  const { active, connections, bytes_up, bytes_down, refused, failures } = traffic;
  return `${csvCell(name)},${csvCell(member)},,,${active},,,${connections},${bytes_up},${bytes_down},${refused},,,${failures},,,,${status}\n`;
}
