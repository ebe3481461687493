// A site beside other tunnels from a VPS to a home.
import { underControl } from "../network.ts";
import type { Lab } from "../real/lab.ts";
import { printTable } from "../report.ts";
import type { Schedule } from "../turns.ts";
import { measureIdle, measureMemory, measureWork } from "./costs.ts";
import { LONG_PATH, LOSSY_PATH, measureFirstByte, measureRate } from "./long-path.ts";
import { cellsOf } from "./rows.ts";
import { TUNNELS, withTunnels } from "./tunnels.ts";

/** It runs under only the first of the schedule's congestion controls. */
export async function compareSites(lab: Lab, schedule: Schedule): Promise<void> {
  const {
    rounds,
    controls: [control = "cubic"],
  } = schedule;
  lab.setControl(control);
  const costs = await withTunnels(lab, control, undefined, async (tunnels) => {
    const fresh = measureMemory("Home's end at its start: MB", tunnels);
    return [...(await measureWork(lab, tunnels, schedule)), fresh, ...(await measureIdle(tunnels))];
  });
  const long = await withTunnels(lab, control, LONG_PATH, async (tunnels) => [
    ...(await measureFirstByte(lab, tunnels, rounds)),
    ...(await measureRate(lab, tunnels, rounds, "1 download, 50 ms", 1)),
    ...(await measureRate(lab, tunnels, rounds, "3 downloads, 50 ms", 3)),
  ]);
  const lossy = await withTunnels(lab, control, LOSSY_PATH, (tunnels) =>
    measureRate(lab, tunnels, rounds, "3 downloads, 50 ms, 0.1% loss", 3),
  );
  printTable(underControl("Sites", control), [
    ["Measure", ...Object.keys(TUNNELS), "Target", "Result"],
    ...[...costs, ...long, ...lossy].map(cellsOf),
  ]);
}
