import { Box } from "ink";
import type { ReactNode } from "react";
import type { RateHistory } from "../../telemetry/traffic/rate-meter.ts";
import type { HistorySpan, SpanHistory } from "../../telemetry/traffic/traffic-archive.ts";
import { formatCount, formatDuration } from "../../text/format.ts";
import { pluralize } from "../../text/pluralize.ts";
import { asSpanHistory, Graph, LineItem, OneLine, type Size } from "../components/index.ts";
import { useRequest, useRetainedState, useRouter } from "../hooks/index.ts";
import type { RowAction } from "../keys/index.ts";

/** `live` has one bar a second, for as many seconds as fit. */
type GraphSpan = HistorySpan | "live";

const SPANS: Record<GraphSpan, { name: string; next: GraphSpan }> = {
  live: { name: "live", next: "minutes" },
  minutes: { name: "5 minutes", next: "hour" },
  hour: { name: "hour", next: "day" },
  day: { name: "day", next: "live" },
};
/** This fits a panel with one row of bars, and the line of totals. */
const MIN_SPAN_HEIGHT = 4;
const MIN_WIDTH_FOR_TITLE = 22;

interface Graphs {
  span: GraphSpan;
  height: number;
  action: RowAction<unknown>;
}

/** All views share one span. For any span but `live`, even a small view makes room for the graphs. */
export function useGraphs(viewHeight: number, liveHeight: number): Graphs {
  const [span, setSpan] = useRetainedState<GraphSpan>("span", "live");
  const help = "Graph the last 5 minutes, hour or day";
  const action = { keys: ["h"], hint: "history", help, run: () => setSpan(SPANS[span].next) };
  const grows = span !== "live" && viewHeight >= 2 * MIN_SPAN_HEIGHT;
  return { span, action, height: grows ? Math.max(liveHeight + 1, MIN_SPAN_HEIGHT) : liveHeight };
}

/** Without a `route`, the graphs show all traffic. */
export function TrafficGraphs({
  span,
  route,
  width,
  height,
}: Size & { span: GraphSpan; route?: string }): ReactNode {
  const { call } = useRouter();
  const third = Math.floor(width / 3);
  async function fetchHistory(): Promise<{ span: GraphSpan; history: RateHistory | SpanHistory }> {
    if (span !== "live") return { span, history: await call("span_history", { span, route }) };
    if (route !== undefined) return { span, history: (await call("route", { name: route })).history };
    return { span, history: await call("history", { seconds: third }) };
  }
  const retainAs = route === undefined ? "graphs" : undefined;
  const { data, error } = useRequest([span, route, third], fetchHistory, { live: true, retainAs });
  if (height === 0) return null;

  const spanHistory = asSpanHistory(data?.history);
  const isNarrow = third < MIN_WIDTH_FOR_TITLE;
  const shared = { history: data?.history, width: third, height: span === "live" ? height : height - 1 };
  return (
    <Box flexDirection="column" flexShrink={0}>
      {span !== "live" && (
        <Totals span={spanHistory && data ? data.span : span} history={spanHistory} error={error} />
      )}
      <Box>
        <Graph
          title={isNarrow ? "↓" : "↓ Down"}
          tone="down"
          field="down"
          {...shared}
          width={width - 2 * third}
        />
        <Graph title={isNarrow ? "↑" : "↑ Up"} tone="up" field="up" {...shared} />
        <Graph title="New" tone="good" field="connections" {...shared} />
      </Box>
    </Box>
  );
}

function Totals({
  span,
  history,
  error,
}: {
  span: GraphSpan;
  history?: SpanHistory;
  error?: string;
}): ReactNode {
  const { errors = 0, blocked = 0 } = history?.totals ?? {};
  const isShort = history && history.recorded_ms < history.step_ms * history.up.length;
  const notes = [
    error,
    history?.partial && "quiet times may be missing",
    isShort && `recorded for ${formatDuration(history.recorded_ms)}`,
  ];
  return (
    <OneLine flexShrink={0}>
      <LineItem gap={1} tone="accent">
        Last {SPANS[span].name}
      </LineItem>
      {history && <LineItem tone={errors > 0 ? "warn" : "plain"}>{pluralize(errors, "error")}</LineItem>}
      {history && <LineItem>{formatCount(blocked)} blocked</LineItem>}
      <LineItem tone="dim">{notes.filter(Boolean).join(", ")}</LineItem>
    </OneLine>
  );
}
