import { Box } from "ink";
import { memo, type ReactNode } from "react";
import type { Hit, RouteRow, RouteSort } from "../../control/messages.ts";
import { type Column, inside, Panel, Placeholder, type Size, Table, Text } from "../components/index.ts";
import { clamp } from "../helpers/clamp.ts";
import { type Order, useRequest, useRouter } from "../hooks/index.ts";
import { CLIENT, NAME, Outcome, TIME, TRAFFIC } from "./cells.tsx";
import { ROUTE } from "./route-cells.tsx";
import { RouteList, type RoutesViewProps } from "./routes.tsx";
import { TrafficGraphs, useGraphs } from "./traffic-graphs.tsx";
import { Welcome } from "./welcome.tsx";

/** From this width, the feed stands beside the routes. */
const WIDE = 150;
/** A panel with one row. */
const MIN_FEED_HEIGHT = 3;

const BUSIEST: Order<RouteSort>[] = [["rate", "descending"]];
const COLUMNS: Column<RouteRow>[] = [
  ROUTE.name,
  ROUTE.state,
  { ...TRAFFIC.hits, shed: 2 },
  { ...TRAFFIC.open, shed: 3 },
  TRAFFIC.rate,
  { ...ROUTE.spark, grow: 2, shed: 1 },
];
const FEED: Column<Hit>[] = [
  TIME,
  NAME,
  { ...CLIENT, shed: 1, cell: ({ client }) => <Text tone="dim">{client}</Text> },
  { title: "OUTCOME", width: 19, grow: 1, cell: (hit) => <Outcome hit={hit} /> },
];

/** The first screen: graphs, the busiest routes, and names as they arrive. */
export function Overview({ width, height, openRoute }: RoutesViewProps): ReactNode {
  const { call, status } = useRouter();
  const routes = status?.routes ?? 0;
  const { data: hits = [] } = useRequest(height, () => call("hits", { limit: height }), {
    live: true,
    remember: "hits",
  });
  const graphs = useGraphs(height, height < 12 ? 0 : clamp(Math.round(height / 4), 3, 12));

  const room = height - graphs.height;
  const isWide = width >= WIDE;
  const upper = clamp(routes + 3, 4, Math.ceil(room * 0.6));
  const list = isWide
    ? { width: Math.ceil(width / 2), height: room }
    : { width, height: room - upper < MIN_FEED_HEIGHT ? room : upper };
  const feed = isWide ? { width: width - list.width, height: room } : { width, height: room - list.height };
  const isNew = routes === 0;
  return (
    <>
      {!isNew && <TrafficGraphs span={graphs.span} width={width} height={graphs.height} />}
      <Box flexDirection={isWide ? "row" : "column"}>
        <RouteList
          id="overview"
          columns={COLUMNS}
          orders={BUSIEST}
          follows
          actions={isNew ? [] : [graphs.action]}
          cover={isNew && <Welcome hits={hits} width={width} height={height} />}
          openRoute={openRoute}
          {...list}
        />
        {!isNew && feed.height > 0 && <Feed hits={hits} {...feed} />}
      </Box>
    </>
  );
}

const Feed = memo(function Feed({ hits, ...size }: Size & { hits: Hit[] }): ReactNode {
  const { width, height } = inside(size);
  return (
    <Panel title="Live" {...size}>
      {hits.length > 0 ? (
        <Table columns={FEED} rows={hits.slice(0, height)} width={width} headless />
      ) : (
        <Placeholder>Names appear here as clients connect.</Placeholder>
      )}
    </Panel>
  );
});
