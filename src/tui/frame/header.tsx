import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import type { LinkRow, Status } from "../../control/messages.ts";
import { formatByteRate, formatCount, formatEventRate, formatSince } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { LineItem, OneLine, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

const WIDE_COLUMNS = 90;

/** A narrow screen loses the details first, and then the totals. */
export function Header(): ReactNode {
  const { status, outage, paused, readOnly } = useRouter();
  const { columns } = useWindowSize();
  const current = outage === "disconnected" ? undefined : status;
  const down = current ? listDown(current, columns >= WIDE_COLUMNS) : [];
  return (
    <Box height={1} flexShrink={0} paddingX={1}>
      <Box flexShrink={0} maxWidth={columns - 2}>
        <Text>
          <Text tone="accent">sni-edge</Text> <State />
          <Text tone="warn">{`${paused ? "  view paused" : ""}${readOnly ? "  read-only" : ""}`}</Text>
          {down.length > 0 && <Text tone="bad">{`  ✕ ${down.join(", ")} down`}</Text>}
        </Text>
      </Box>
      {current && <Details {...current} />}
      {current && <Totals {...current} />}
    </Box>
  );
}

/** Counts what is down. A narrow screen omits the word for backends, if nothing else is. */
function listDown({ backends, sites = [], routers = [] }: Status, isWide: boolean): string[] {
  const countDown = (links: LinkRow[]): number => links.filter(({ state }) => state === "down").length;
  const counts = { router: countDown(routers), site: countDown(sites), backend: backends.down };
  const isBare = !isWide && counts.router + counts.site === 0;
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => (isBare ? String(count) : pluralize(count, noun)));
}

function State(): ReactNode {
  const { status, outage } = useRouter();
  if (outage === "disconnected") return <Text tone="bad">✕ disconnected</Text>;
  if (outage === "unresponsive") return <Text tone="warn">◐ not answering</Text>;
  if (status?.state === "running") return <Text tone="good">● running</Text>;
  return <Text tone="warn">◐ {status?.state ?? "connecting"}</Text>;
}

function Details({ routes, started_at, listeners, routers = [] }: Status): ReactNode {
  const isOnlySite = routes === 0 && routers.length > 0;
  return (
    <OneLine flexGrow={1} flexBasis={0}>
      <LineItem>
        {isOnlySite ? `site of ${pluralize(routers.length, "router")}` : pluralize(routes, "route")}
      </LineItem>
      <LineItem tone="dim">up {formatSince(started_at)}</LineItem>
      <LineItem tone="dim">{listeners.map(({ address }) => address).join(" ")}</LineItem>
    </OneLine>
  );
}

function Totals({ traffic: { down_rate, up_rate, active, connection_rate } }: Status): ReactNode {
  return (
    <OneLine marginLeft={0} justifyContent="flex-end">
      <LineItem gap={1}>
        <Text tone="down">↓</Text> <Text tone="bold">{formatByteRate(down_rate).padEnd(9)}</Text>
      </LineItem>
      <LineItem gap={1}>
        <Text tone="up">↑</Text> <Text tone="bold">{formatByteRate(up_rate).padEnd(9)}</Text>
      </LineItem>
      <LineItem gap={1}>
        <Text tone="bold">{formatCount(active).padStart(3)}</Text> <Text tone="dim">open</Text>
      </LineItem>
      <LineItem gap={1}>
        <Text tone="bold">{formatEventRate(connection_rate).padStart(3)}</Text> <Text tone="dim">new/s</Text>
      </LineItem>
    </OneLine>
  );
}
