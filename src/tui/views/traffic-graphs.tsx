import { Box } from "ink";
import { memo, type ReactNode } from "react";
import type { History, Span, SpanHistory } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import {
  formatBytes,
  formatClock,
  formatCount,
  formatDuration,
  formatFrequency,
  formatRate,
} from "../../text/figures.ts";
import { Graph } from "../components/graph.tsx";
import { Item, OneLine, type Size } from "../components/layout.tsx";
import { inside } from "../components/panel.tsx";
import { Text } from "../components/text.tsx";
import { resample } from "../helpers/bars.ts";
import { useRemembered } from "../hooks/use-remembered.ts";
import { useRequest } from "../hooks/use-request.ts";
import { useRouter } from "../hooks/use-router.tsx";
import type { Binding } from "../keys/binding.ts";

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
/** The panel widths from which there is room for the word in a title, and for the time of a peak. */
const [WORDY, TIMED] = [22, 26];

/**
 * The span that all graphs show, and the key that changes it. `height` is what they take of the view's: the usual,
 * unless the user has asked for a span, which even a small screen makes room for.
 */
export function useGraphs(
  viewHeight: number,
  usual: number,
): { span: Shown; height: number; binding: Binding } {
  const [span, setSpan] = useRemembered<Shown>("span", "live");
  const help = "Graph the last 5 minutes, hour or day";
  const binding = { keys: ["h"], hint: "history", help, run: () => setSpan(SPANS[span].next) };
  const hasRoom = viewHeight >= 2 * MIN_SPAN_HEIGHT;
  return {
    span,
    height: span === "live" || !hasRoom ? usual : Math.max(usual + 1, MIN_SPAN_HEIGHT),
    binding,
  };
}

interface Props extends Size {
  span: Shown;
  /** Absent: all traffic. */
  route?: string;
}

/** Bytes in each direction and new connections, side by side. */
export const TrafficGraphs = memo(function TrafficGraphs({ span, route, width, height }: Props): ReactNode {
  const { call } = useRouter();
  const third = Math.floor(width / 3);
  async function fetchHistory(): Promise<{ span: Shown; history: History; whole?: SpanHistory }> {
    if (span !== "live") {
      const whole = await call("span_history", { span, route });
      return { span, history: whole, whole };
    }
    if (route !== undefined) return { span, history: (await call("route", { name: route })).history };
    return { span, history: await call("history", { seconds: third }) };
  }
  const remember = route === undefined ? "graphs" : undefined;
  const { data, error } = useRequest([span, route, third], fetchHistory, { live: true, remember });
  if (height === 0) return null;

  const { history, whole } = data ?? {};
  const size = { width: third, height: span === "live" ? height : height - 1 };
  const graph = (
    field: keyof History,
    size: Size,
  ): Pick<Parameters<typeof Graph>[0], "figure" | "foot" | "values"> & Size => {
    const { width: bars } = inside(size);
    const rates = (whole ? whole[field] : history?.[field].slice(-bars)) ?? [];
    const format = field === "connections" ? (rate: number) => `${formatFrequency(rate)}/s` : formatRate;
    const peak = Math.max(0, ...rates);
    const when = whole && size.width >= TIMED ? ` ${timeOfStep(whole, rates.lastIndexOf(peak))}` : "";
    const foot = peak > 0 ? `peak ${format(peak)}${when}` : "";
    if (!whole) return { ...size, foot, values: rates, figure: format(rates.at(-1) ?? 0) };
    const figure =
      field === "connections"
        ? formatCount(whole.totals[field])
        : formatBytes(whole.totals[`bytes_${field}`]);
    return { ...size, foot, values: resample(rates, bars), figure };
  };
  return (
    <Box flexDirection="column" flexShrink={0}>
      {span !== "live" && <Totals span={whole && data ? data.span : span} history={whole} error={error} />}
      <Box>
        <Graph
          title={third < WORDY ? "↓" : "↓ Down"}
          tone="down"
          {...graph("down", { ...size, width: width - 2 * third })}
        />
        <Graph title={third < WORDY ? "↑" : "↑ Up"} tone="up" {...graph("up", size)} />
        <Graph title="New" tone="good" {...graph("connections", size)} />
      </Box>
    </Box>
  );
});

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
      <Item marginLeft={1}>
        <Text tone="accent">Last {SPANS[span].name}</Text>
      </Item>
      {history && (
        <Item columnGap={2}>
          <Text tone={errors > 0 ? "warn" : "plain"}>{count(errors, "error")}</Text>
          <Text>{formatCount(blocked)} blocked</Text>
        </Item>
      )}
      <Item>
        <Text tone="dim">{notes.filter(Boolean).join(", ")}</Text>
      </Item>
    </OneLine>
  );
}

/** Hours and minutes. */
function timeOfStep({ up, step_ms, last_step_at }: SpanHistory, step: number): string {
  return formatClock(last_step_at - (up.length - 1 - step) * step_ms).slice(0, 5);
}
