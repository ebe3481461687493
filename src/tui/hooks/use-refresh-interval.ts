import { useInput, useWindowSize } from "ink";
import { useRef } from "react";
import { refreshInterval } from "../helpers/refresh-interval.ts";

/** The weight of the latest refresh in their average cost. */
const WEIGHT = 0.25;

/** Returns a function to call at each refresh, which gives the milliseconds until the next. */
export function useRefreshInterval(sharesProcess: boolean): (isFirst: boolean) => number {
  const { columns, rows } = useWindowSize();
  const meter = useRef({ cpuMs: 0, since: undefined as NodeJS.CpuUsage | undefined }).current;
  // This only notices keys. They, like starting up, cost more than a refresh, so a cycle with either is not measured.
  useInput(() => {
    meter.since = undefined;
  });
  return (isFirst) => {
    if (meter.since && !sharesProcess) {
      const { user, system } = process.cpuUsage(meter.since);
      meter.cpuMs += WEIGHT * ((user + system) / 1000 - meter.cpuMs);
    }
    meter.since = isFirst ? undefined : process.cpuUsage();
    return refreshInterval(columns * rows, meter.cpuMs);
  };
}
