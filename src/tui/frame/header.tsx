import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import type { Status } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatCount, formatFrequency, formatRate, formatSince } from "../../text/figures.ts";
import { Item, OneLine, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

/** From this width, there is room to say what is down. */
const WIDE = 90;

/** The router's state and totals. A narrow screen loses the details first, and then the totals. */
export function Header(): ReactNode {
  const { status, trouble, paused, readOnly } = useRouter();
  const { columns } = useWindowSize();
  const known = trouble === "away" ? undefined : status;
  const down = known?.backends.down ?? 0;
  return (
    <Box height={1} flexShrink={0} paddingX={1}>
      <Box flexShrink={0} maxWidth={columns - 2}>
        <Text>
          <Text tone="accent">sni-edge</Text> <State />
          <Text tone="warn">{`${paused ? "  view paused" : ""}${readOnly ? "  read-only" : ""}`}</Text>
          {down > 0 && (
            <Text tone="bad">{`  ✕ ${columns >= WIDE ? count(down, "backend") : down} down`}</Text>
          )}
        </Text>
      </Box>
      {known && <Details {...known} />}
      {known && <Totals {...known} />}
    </Box>
  );
}

function State(): ReactNode {
  const { status, trouble } = useRouter();
  if (trouble === "away") return <Text tone="bad">✕ disconnected</Text>;
  if (trouble === "silent") return <Text tone="warn">◐ not answering</Text>;
  if (status?.state === "running") return <Text tone="good">● running</Text>;
  return <Text tone="warn">◐ {status?.state ?? "connecting"}</Text>;
}

function Details({ routes, started_at, listeners }: Status): ReactNode {
  return (
    <OneLine flexGrow={1} flexBasis={0}>
      <Item>{count(routes, "route")}</Item>
      <Item tone="dim">up {formatSince(started_at)}</Item>
      <Item tone="dim">{listeners.map(({ address }) => address).join(" ")}</Item>
    </OneLine>
  );
}

function Totals({ traffic: { down_rate, up_rate, active, connection_rate } }: Status): ReactNode {
  return (
    <OneLine marginLeft={0} justifyContent="flex-end">
      <Item gap={1}>
        <Text tone="down">↓</Text> <Text tone="bold">{formatRate(down_rate).padEnd(9)}</Text>
      </Item>
      <Item gap={1}>
        <Text tone="up">↑</Text> <Text tone="bold">{formatRate(up_rate).padEnd(9)}</Text>
      </Item>
      <Item gap={1}>
        <Text tone="bold">{formatCount(active).padStart(3)}</Text> <Text tone="dim">open</Text>
      </Item>
      <Item gap={1}>
        <Text tone="bold">{formatFrequency(connection_rate).padStart(3)}</Text> <Text tone="dim">new/s</Text>
      </Item>
    </OneLine>
  );
}
