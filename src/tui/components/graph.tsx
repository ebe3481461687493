import type { ReactNode } from "react";
import type { RateHistory, SpanHistory } from "../../control/messages.ts";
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

export interface Plot {
  values: number[];
  /** The latest rate, or a span's total. */
  summary: string;
  peak: string;
}

type Props = Size & Plot & { title: string; tone: Tone };

export function Graph({ title, tone, values, summary, peak, ...size }: Props): ReactNode {
  const { width, height } = innerSize(size);
  const heading = (
    <>
      <Text tone={tone}>{title}</Text> {summary}
    </>
  );
  return (
    <Panel title={heading} footer={peak} {...size}>
      {drawBars(values, width, height).map((bars, row) => (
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

/** Turns one field of a history into `width` bars: the last seconds if it is live, or else the whole span. */
export function plotHistory(
  history: RateHistory | SpanHistory | undefined,
  field: keyof RateHistory,
  width: number,
): Plot {
  const span = asSpanHistory(history);
  const rates = (span ? span[field] : history?.[field].slice(-width)) ?? [];
  const format =
    field === "connections" ? (rate: number): string => `${formatEventRate(rate)}/s` : formatByteRate;
  const highest = Math.max(0, ...rates);
  const peak = highest > 0 ? `peak ${format(highest)}` : "";
  if (!span) return { values: rates, summary: format(rates.at(-1) ?? 0), peak };

  const { totals, step_ms, last_step_at } = span;
  const time = formatTimeOfDay(last_step_at - rates.toReversed().indexOf(highest) * step_ms).slice(0, 5);
  return {
    values: resample(rates, width),
    summary: field === "connections" ? formatCount(totals[field]) : formatBytes(totals[`bytes_${field}`]),
    peak: peak && width >= MIN_WIDTH_FOR_PEAK_TIME ? `${peak} ${time}` : peak,
  };
}

/** Each bar takes the highest of its values, so that no peak is lost. */
function resample(values: number[], width: number): number[] {
  const startOf = (bar: number): number => Math.floor((bar * values.length) / width);
  return Array.from({ length: width }, (_, bar) =>
    Math.max(0, ...values.slice(startOf(bar), Math.max(startOf(bar) + 1, startOf(bar + 1)))),
  );
}
