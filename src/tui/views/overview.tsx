import { Box } from "ink";
import { memo, type ReactNode } from "react";
import type { RouteRow } from "../../control/messages.ts";
import type { ConnectionSample } from "../../telemetry/traffic/samples.ts";
import {
  Centered,
  type Column,
  innerSize,
  MIN_LIST_HEIGHT,
  Panel,
  Paragraph,
  Placeholder,
  type Size,
  Table,
  Text,
} from "../components/index.ts";
import { clamp } from "../geometry/clamp.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { COLUMN, OutcomeCell } from "./columns.tsx";
import { ConnectionsView } from "./connections.tsx";
import { JoinedRouters } from "./links.tsx";
import type { ViewProps } from "./routes.tsx";
import { ROUTE_COLUMN, RouteList } from "./routes.tsx";
import { TrafficGraphs, useGraphs } from "./traffic-graphs.tsx";

const SIDE_BY_SIDE_WIDTH = 150;
const MIN_FEED_HEIGHT = 3;

const COLUMNS: Column<RouteRow>[] = [
  ROUTE_COLUMN.name,
  ROUTE_COLUMN.state,
  { ...COLUMN.hits, priority: 2 },
  { ...COLUMN.open, priority: 3 },
  COLUMN.rate,
  { ...ROUTE_COLUMN.spark, grow: 2, priority: 1 },
];
const FEED: Column<ConnectionSample>[] = [
  COLUMN.time,
  COLUMN.name,
  { ...COLUMN.client, priority: 1, cell: ({ client }) => <Text tone="dim">{client}</Text> },
  { title: "OUTCOME", width: 19, grow: 1, cell: (hit) => <OutcomeCell hit={hit} /> },
];

export function Overview({ width, height, openRoute }: ViewProps): ReactNode {
  const { call, status } = useRouter();
  const { routes = 0, routers = [] } = status ?? {};
  const options = { live: true, retainAs: "hits" };
  const { data: hits = [] } = useRequest(height, () => call("hits", { limit: height }), options);
  const graphs = useGraphs(height, height < 12 ? 0 : clamp(Math.round(height / 4), 3, 12));

  // A machine that is only a site has no routes, so its connections take their place.
  const isOnlySite = routes === 0 && routers.length > 0;
  const showsRouters = routers.length > 0 && height - graphs.height >= 2 * MIN_LIST_HEIGHT;
  const routersHeight = showsRouters
    ? Math.max(MIN_LIST_HEIGHT, Math.min(routers.length + 3, Math.floor(height / 4)))
    : 0;
  const room = height - graphs.height - routersHeight;
  const isWide = width >= SIDE_BY_SIDE_WIDTH;
  const listHeight = clamp(isOnlySite ? room : routes + 3, MIN_LIST_HEIGHT, Math.ceil(room * 0.6));
  const list = isWide
    ? { width: Math.ceil(width / 2), height: room }
    : { width, height: room - listHeight < MIN_FEED_HEIGHT ? room : listHeight };
  const feed = isWide ? { width: width - list.width, height: room } : { width, height: room - list.height };
  const isNew = routes === 0 && !isOnlySite;
  return (
    <>
      {!isNew && <TrafficGraphs span={graphs.span} width={width} height={graphs.height} />}
      {showsRouters && <JoinedRouters routers={routers} width={width} height={routersHeight} />}
      <Box flexDirection={isWide ? "row" : "column"}>
        {isOnlySite ? (
          <ConnectionsView actions={[graphs.action]} {...list} />
        ) : (
          <RouteList
            id="overview"
            columns={COLUMNS}
            orders={{ rate: "desc" }}
            sticksToTop
            actions={isNew ? [] : [graphs.action]}
            cover={isNew && <Welcome hits={hits} width={width} height={height} />}
            openRoute={openRoute}
            {...list}
          />
        )}
        {!isNew && feed.height > 0 && <Feed hits={hits} {...feed} />}
      </Box>
    </>
  );
}

const Feed = memo(function Feed({ hits, ...size }: Size & { hits: ConnectionSample[] }): ReactNode {
  const { width, height } = innerSize(size);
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

function Welcome({ hits, ...size }: Size & { hits: ConnectionSample[] }): ReactNode {
  const { status, readOnly } = useRouter();
  const addresses = status?.listeners.map(({ address, fell_back }) =>
    fell_back ? `${address} (port 443 was not permitted)` : address,
  );
  const asked = hits.find(({ name }) => name !== null)?.name;
  return (
    <Panel {...size}>
      <Centered>
        <Text tone="bold">No routes yet</Text>
        <Text>A route sends a name to a backend.</Text>
        <Box marginY={size.height > 10 ? 1 : 0} flexShrink={0}>
          {!readOnly && (
            <Text>
              Press <Text tone="selected"> a </Text> to add the first one.
            </Text>
          )}
        </Box>
        <Paragraph tone="dim">Listening on {addresses?.join(", ")}</Paragraph>
        <Paragraph tone="dim">Routes are kept in {status?.file}</Paragraph>
        {asked && <Paragraph>A client has asked for {asked}. 5 lists such names.</Paragraph>}
      </Centered>
    </Panel>
  );
}
