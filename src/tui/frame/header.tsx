import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import type { Status } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatCount, formatFrequency, formatRate, formatSince } from "../../text/figures.ts";
import { Item, OneLine } from "../components/layout.tsx";
import { Text } from "../components/text.tsx";
import { useRouterState } from "../hooks/use-router.tsx";

/** From this width, there is room to say what is down. */
const WIDE = 90;

/** The router's state and totals. A narrow screen loses the details first, and then the totals. */
export function Header(): ReactNode {
  const { status, trouble, paused, readOnly } = useRouterState();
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
  const { status, trouble } = useRouterState();
  if (trouble === "away") return <Text tone="bad">✕ disconnected</Text>;
  if (trouble === "silent") return <Text tone="warn">◐ not answering</Text>;
  if (status?.state === "running") return <Text tone="good">● running</Text>;
  return <Text tone="warn">◐ {status?.state ?? "connecting"}</Text>;
}

function Details({ routes, started_at, listeners }: Status): ReactNode {
  return (
    <OneLine flexGrow={1} flexBasis={0}>
      <Item>
        <Text>{count(routes, "route")}</Text>
      </Item>
      <Item>
        <Text tone="dim">up {formatSince(started_at)}</Text>
      </Item>
      <Item>
        <Text tone="dim">{listeners.map(({ address }) => address).join(" ")}</Text>
      </Item>
    </OneLine>
  );
}

function Totals({ traffic }: Status): ReactNode {
  return (
    <OneLine marginLeft={1} justifyContent="flex-end">
      {(["down", "up"] as const).map((way) => (
        <Item key={way} marginLeft={1}>
          <Text tone={way}>{way === "down" ? "↓ " : "↑ "}</Text>
          <Text tone="bold">{formatRate(traffic[`${way}_rate`]).padEnd(9)}</Text>
        </Item>
      ))}
      {Object.entries({
        open: formatCount(traffic.active),
        "new/s": formatFrequency(traffic.connection_rate),
      }).map(([unit, figure]) => (
        <Item key={unit} marginLeft={1}>
          <Text tone="bold">{figure.padStart(3)}</Text>
          <Text tone="dim"> {unit}</Text>
        </Item>
      ))}
    </OneLine>
  );
}
