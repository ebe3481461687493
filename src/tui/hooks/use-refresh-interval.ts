import { useInput, useWindowSize } from "ink";
import { useRef } from "react";
import { clamp } from "../geometry/clamp.ts";

const MIN_INTERVAL_MS = 1000;
const MAX_INTERVAL_MS = 3000;
const LARGE_SCREEN_CELLS = 200 * 50;
/** A large screen may use 8% of a core, less a margin. A small one may use half as much. */
const CPU_BUDGET = 0.08 * 0.9;
/** The weight of the latest refresh in the moving average of their CPU time. */
const SMOOTHING = 0.25;

/** Stretches the interval if refreshes would exceed the CPU budget, or a huge screen would send too much. */
export function refreshInterval(cells: number, cpuMs: number): number {
  const size = cells / LARGE_SCREEN_CELLS;
  const budget = clamp(size, 0.5, 1) * CPU_BUDGET;
  return clamp(Math.max(size * MIN_INTERVAL_MS, cpuMs / budget), MIN_INTERVAL_MS, MAX_INTERVAL_MS);
}

/** Returns a function to call at each refresh. It measures the last one, and gives the delay until the next. */
export function useRefreshInterval(sharesProcess = false): (isFirst: boolean) => number {
  const { columns, rows } = useWindowSize();
  const meter = useRef({ cpuMs: 0, since: undefined as NodeJS.CpuUsage | undefined }).current;
  // Key presses and start-up cost more than a refresh, so an interval with either is not measured.
  useInput(() => {
    meter.since = undefined;
  });
  return (isFirst) => {
    if (meter.since && !sharesProcess) {
      const { user, system } = process.cpuUsage(meter.since);
      meter.cpuMs += SMOOTHING * ((user + system) / 1000 - meter.cpuMs);
    }
    meter.since = isFirst ? undefined : process.cpuUsage();
    return refreshInterval(columns * rows, meter.cpuMs);
  };
}
