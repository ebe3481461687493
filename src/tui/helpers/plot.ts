import type { History, SpanHistory } from "../../control/messages.ts";
import { formatBytes, formatClock, formatCount, formatFrequency, formatRate } from "../../text/figures.ts";

export interface Plot {
  /** One bar each, the newest last. */
  values: number[];
  /** The latest rate, or a span's total. */
  figure: string;
  peak: string;
}

/** The width from which there is room for the time of a peak. */
const MIN_WIDTH_FOR_TIME = 22;

/** Undefined for a live history, which has no totals. */
export function asSpanHistory(history: History | SpanHistory | undefined): SpanHistory | undefined {
  return history && "totals" in history ? history : undefined;
}

/** One field of a history, as `width` bars: its last seconds, or the whole of a span. */
export function plot(history: History | SpanHistory | undefined, field: keyof History, width: number): Plot {
  const span = asSpanHistory(history);
  const rates = (span ? span[field] : history?.[field].slice(-width)) ?? [];
  const format = field === "connections" ? (rate: number) => `${formatFrequency(rate)}/s` : formatRate;
  const highest = Math.max(0, ...rates);
  const peak = highest > 0 ? `peak ${format(highest)}` : "";
  if (!span) return { values: rates, figure: format(rates.at(-1) ?? 0), peak };

  const { totals, step_ms, last_step_at } = span;
  const time = formatClock(last_step_at - rates.toReversed().indexOf(highest) * step_ms).slice(0, 5);
  return {
    values: resample(rates, width),
    figure: field === "connections" ? formatCount(totals[field]) : formatBytes(totals[`bytes_${field}`]),
    peak: peak && width >= MIN_WIDTH_FOR_TIME ? `${peak} ${time}` : peak,
  };
}

/** Where several values share a place, the highest stands, so that no peak is lost. */
function resample(values: number[], width: number): number[] {
  const startOf = (place: number): number => Math.floor((place * values.length) / width);
  return Array.from({ length: width }, (_, place) =>
    Math.max(0, ...values.slice(startOf(place), Math.max(startOf(place) + 1, startOf(place + 1)))),
  );
}
