// Shows the links of this machine: to its sites, and to the routers that it has joined.
import type { ReactNode } from "react";
import type { JoinedRouterRow, SiteRow, Status } from "../../control/messages.ts";
import { formatBytes, formatCount, formatLatency, formatSince } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { sortBy } from "../../util/sort.ts";
import {
  type Column,
  innerSize,
  type KeyValue,
  KeyValues,
  Panel,
  type Size,
  StatusMessage,
  Table,
  Text,
} from "../components/index.ts";
import { COLUMN, StateCell } from "./columns.tsx";

/** `kind` says what the other end is. A site and a router may have the same name, so the key holds both. */
export type ListedLink = { key: string } & (
  | ({ kind: "site" } & SiteRow)
  | ({ kind: "router" } & JoinedRouterRow)
);

export function linkKey(kind: ListedLink["kind"], name: string): string {
  return `${kind} ${name}`;
}

export function listLinks({
  sites = [],
  routers = [],
}: Pick<Status, "sites" | "routers"> = {}): ListedLink[] {
  return [
    ...routers.map((row): ListedLink => ({ ...row, kind: "router", key: linkKey("router", row.name) })),
    ...sites.map((row): ListedLink => ({ ...row, kind: "site", key: linkKey("site", row.name) })),
  ];
}

export const LINK_COLUMNS: Column<ListedLink>[] = [
  { ...COLUMN.name, width: 10, grow: 1, max: 28 },
  { ...COLUMN.state, sort: "state", cell: stateCell },
  { title: "FOR", width: 6, kind: "number", cell: ({ since }) => formatSince(since) },
  { ...COLUMN.client, title: "ADDRESS", max: 21, priority: 2, sort: undefined, cell: (link) => link.address },
  { title: "RTT", width: 7, kind: "number", priority: 1, sort: "round_trip", cell: roundTripOf },
  { ...COLUMN.hits, priority: 5 },
  { ...COLUMN.open, priority: 3 },
  COLUMN.rate,
  { ...COLUMN.errors, priority: 6 },
  { title: "ROUTES", width: 16, grow: 2, priority: 4, cell: routesOf },
];

const ROUTER_COLUMNS = LINK_COLUMNS.filter(({ title }) => title !== "ROUTES");

function stateCell({ state, warning }: ListedLink): ReactNode {
  return state === "up" && warning ? <Text tone="warn">▲ up</Text> : <StateCell state={state} />;
}

function roundTripOf({ round_trip_ms }: ListedLink): string | null {
  return round_trip_ms === null ? null : formatLatency(round_trip_ms);
}

function routesOf(link: ListedLink): string | null {
  return link.kind === "site" ? link.routes.join(", ") || null : null;
}

/** Says first what is wrong with a link, since a short screen cuts off the rest. */
export function LinkDetails({ link }: { link: ListedLink }): ReactNode {
  const { state, since, reason, warning, address, allow, links, connections, active, failures } = link;
  const roundTrip = roundTripOf(link);
  const items: KeyValue[] = [
    link.kind === "site"
      ? ["Routes", routesOf(link) ?? `None yet. A route uses it with via: site:${link.name}`]
      : ["Known as", link.site && `site:${link.site}`],
    ["Address", address && (roundTrip ? `${address}, with a round trip of ${roundTrip}` : address)],
    ["Allows", allow.join(", ")],
    ["Hits", `${formatCount(connections)}, of which ${active} open, ${failures} failed`],
    ["Bytes", `↓ ${formatBytes(link.bytes_down)}  ↑ ${formatBytes(link.bytes_up)}`],
    ["Since", new Date(since).toString().slice(0, 24)],
    ["Came up", links > 0 && pluralize(links, "time")],
    ["Dials", link.kind === "site" && link.router_address],
  ];
  return (
    <>
      {state === "down" && <StatusMessage severity="bad">Down: {reason}</StatusMessage>}
      {warning && <StatusMessage severity="warn">{warning}</StatusMessage>}
      <KeyValues items={items} indent={10} />
    </>
  );
}

/** Shows the routers that this machine has joined, those in trouble first, and what is wrong with the first. */
export function JoinedRouters({ routers, ...size }: Size & { routers: JoinedRouterRow[] }): ReactNode {
  const { width, height } = innerSize(size);
  const links = sortBy(listLinks({ routers }), rankLinkState);
  const { state, reason, warning } = links[0] as ListedLink;
  const footer =
    state === "down" ? <Text tone="bad">✕ {reason}</Text> : warning && <Text tone="warn">▲ {warning}</Text>;
  return (
    <Panel title="Joined routers" note="press 0 for more" footer={footer} {...size}>
      <Table columns={ROUTER_COLUMNS} rows={links.slice(0, height - 1)} width={width} />
    </Panel>
  );
}

/** The worst comes first. */
export function rankLinkState({ state, warning }: ListedLink): number {
  return state === "down" ? 0 : warning ? 1 : state === "upgrading" ? 2 : 3;
}
