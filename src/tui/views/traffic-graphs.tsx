import { Box } from "ink";
import type { ReactNode } from "react";
import type { History, Span, SpanHistory } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { formatCount, formatDuration } from "../../text/figures.ts";
import { Graph, type GraphProps, Item, inside, OneLine, type Size } from "../components/index.ts";
import { asSpanHistory, plot } from "../helpers/plot.ts";
import { useRemembered, useRequest, useRouter } from "../hooks/index.ts";
import type { Action } from "../keys/action.ts";

/** `live` has one bar a second, for as many seconds as fit. */
type Shown = Span | "live";

const SPANS: Record<Shown, { name: string; next: Shown }> = {
  live: { name: "live", next: "minutes" },
  minutes: { name: "5 minutes", next: "hour" },
  hour: { name: "hour", next: "day" },
  day: { name: "day", next: "live" },
};
/** A panel with one row of bars, and the line of totals. */
const MIN_SPAN_HEIGHT = 4;
/** The panel width from which there is room for the word in a title. */
const MIN_WIDTH_FOR_WORD = 22;

interface Graphs {
  /** All views share it. */
  span: Shown;
  height: number;
  /** The key that changes the span. */
  action: Action<unknown>;
}

/** Graphs take their `usual` height, unless the user has asked for a span, which even a small view makes room for. */
export function useGraphs(viewHeight: number, usual: number): Graphs {
  const [span, setSpan] = useRemembered<Shown>("span", "live");
  const help = "Graph the last 5 minutes, hour or day";
  const action = { keys: ["h"], hint: "history", help, run: () => setSpan(SPANS[span].next) };
  const isUsual = span === "live" || viewHeight < 2 * MIN_SPAN_HEIGHT;
  return { span, action, height: isUsual ? usual : Math.max(usual + 1, MIN_SPAN_HEIGHT) };
}

interface Props extends Size {
  span: Shown;
  /** Absent: all traffic. */
  route?: string;
}

/** Bytes in each direction and new connections, side by side. */
export function TrafficGraphs({ span, route, width, height }: Props): ReactNode {
  const { call } = useRouter();
  const third = Math.floor(width / 3);
  async function fetchHistory(): Promise<{ span: Shown; history: History | SpanHistory }> {
    if (span !== "live") return { span, history: await call("span_history", { span, route }) };
    if (route !== undefined) return { span, history: (await call("route", { name: route })).history };
    return { span, history: await call("history", { seconds: third }) };
  }
  const remember = route === undefined ? "graphs" : undefined;
  const { data, error } = useRequest([span, route, third], fetchHistory, { live: true, remember });
  if (height === 0) return null;

  const spanHistory = asSpanHistory(data?.history);
  const graph = (field: keyof History, width: number): Omit<GraphProps, "title" | "tone"> => {
    const size = { width, height: span === "live" ? height : height - 1 };
    return { ...size, ...plot(data?.history, field, inside(size).width) };
  };
  return (
    <Box flexDirection="column" flexShrink={0}>
      {span !== "live" && (
        <Totals span={spanHistory && data ? data.span : span} history={spanHistory} error={error} />
      )}
      <Box>
        <Graph
          title={third < MIN_WIDTH_FOR_WORD ? "↓" : "↓ Down"}
          tone="down"
          {...graph("down", width - 2 * third)}
        />
        <Graph title={third < MIN_WIDTH_FOR_WORD ? "↑" : "↑ Up"} tone="up" {...graph("up", third)} />
        <Graph title="New" tone="good" {...graph("connections", third)} />
      </Box>
    </Box>
  );
}

/** What the graphs' titles do not say: the span, its errors and blocks, and whether it is all there. */
function Totals({ span, history, error }: { span: Shown; history?: SpanHistory; error?: string }): ReactNode {
  const { errors = 0, blocked = 0 } = history?.totals ?? {};
  const isShort = history && history.recorded_ms < history.step_ms * history.up.length;
  const notes = [
    error,
    history?.partial && "quiet times may be missing",
    isShort && `recorded for ${formatDuration(history.recorded_ms)}`,
  ];
  return (
    <OneLine flexShrink={0}>
      <Item gap={1} tone="accent">
        Last {SPANS[span].name}
      </Item>
      {history && <Item tone={errors > 0 ? "warn" : "plain"}>{count(errors, "error")}</Item>}
      {history && <Item>{formatCount(blocked)} blocked</Item>}
      <Item tone="dim">{notes.filter(Boolean).join(", ")}</Item>
    </OneLine>
  );
}
