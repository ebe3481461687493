import type { RateHistory, SpanHistory } from "../../control/messages.ts";
import {
  formatByteRate,
  formatBytes,
  formatCount,
  formatEventRate,
  formatTimeOfDay,
} from "../../text/format.ts";
import type { Plot } from "../components/index.ts";

const MIN_WIDTH_FOR_PEAK_TIME = 22;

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
