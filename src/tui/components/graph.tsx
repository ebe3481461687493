import type { ReactNode } from "react";
import type { RateHistory } from "../../telemetry/traffic/rate-meter.ts";
import type { SpanHistory } from "../../telemetry/traffic/traffic-archive.ts";
import {
  formatByteRate,
  formatBytes,
  formatCount,
  formatEventRate,
  formatTimeOfDay,
} from "../../text/format.ts";
import { drawBars } from "../geometry/bars.ts";
import type { Size } from "./layout.tsx";
import { innerSize, Panel } from "./panel.tsx";
import { Text, type Tone } from "./text.tsx";

const MIN_WIDTH_FOR_PEAK_TIME = 22;

interface Props extends Size {
  title: string;
  tone: Tone;
  history: RateHistory | SpanHistory | undefined;
  field: keyof RateHistory;
}

/** Graphs one field of a history: the last seconds with the latest rate, or a whole span with its total. */
export function Graph({ title, tone, history, field, ...size }: Props): ReactNode {
  const { width, height } = innerSize(size);
  const span = asSpanHistory(history);
  const rates = (span ? span[field] : history?.[field].slice(-width)) ?? [];
  const format =
    field === "connections" ? (rate: number): string => `${formatEventRate(rate)}/s` : formatByteRate;
  const highest = Math.max(0, ...rates);
  let peak = `peak ${format(highest)}`;
  if (span && width >= MIN_WIDTH_FOR_PEAK_TIME) {
    const time = span.last_step_at - rates.toReversed().indexOf(highest) * span.step_ms;
    peak += ` ${formatTimeOfDay(time).slice(0, 5)}`;
  }
  const heading = (
    <>
      <Text tone={tone}>{title}</Text> {span ? formatTotal(span, field) : format(rates.at(-1) ?? 0)}
    </>
  );
  return (
    <Panel title={heading} footer={highest > 0 && peak} {...size}>
      {drawBars(span ? resample(rates, width) : rates, width, height).map((bars, row) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: rows have no state
        <Text key={row} tone={tone}>
          {bars}
        </Text>
      ))}
    </Panel>
  );
}

export function asSpanHistory(history: RateHistory | SpanHistory | undefined): SpanHistory | undefined {
  return history && "totals" in history ? history : undefined;
}

function formatTotal({ totals }: SpanHistory, field: keyof RateHistory): string {
  return field === "connections" ? formatCount(totals[field]) : formatBytes(totals[`bytes_${field}`]);
}

/** Each bar takes the highest of its values, so that no peak is lost. */
function resample(values: number[], width: number): number[] {
  const startOf = (bar: number): number => Math.floor((bar * values.length) / width);
  return Array.from({ length: width }, (_, bar) =>
    Math.max(0, ...values.slice(startOf(bar), Math.max(startOf(bar) + 1, startOf(bar + 1)))),
  );
}
