// What each proxy costs for a fixed amount of real work.

import { type Panel, toPanel } from "../chart.ts";
import type { Contender } from "../contenders.ts";
import { underControl } from "../network.ts";
import { busySeconds, cpuSeconds, LOAD_CORE, PROXY_CORE } from "../processes.ts";
import type { Program } from "../program.ts";
import { printTable, spread } from "../report.ts";
import { nameOf, printVerdict, type Schedule, takeTurns } from "../turns.ts";
import type { Lab, Target } from "./lab.ts";
import type { RealWorkload } from "./workloads.ts";

const COLUMNS = ["Proxy's CPU, ms", "Its core, ms", "Machine's CPU, ms", "Finished in, ms"];

/** The figures of COLUMNS, where the proxy is all of the programs together. */
export async function measureCpu(programs: Program[], work: () => Promise<unknown>): Promise<number[]> {
  const hasProxy = programs.length > 0;
  const clocks = (): number[] => [
    hasProxy ? programs.reduce((sum, { pid }) => sum + cpuSeconds(pid), 0) : Number.NaN,
    hasProxy ? busySeconds(PROXY_CORE) : Number.NaN,
    busySeconds(PROXY_CORE) + busySeconds(LOAD_CORE),
    performance.now() / 1000,
  ];
  const before = clocks();
  await work();
  return clocks().map((seconds, index) => 1000 * (seconds - (before[index] as number)));
}

/** Gives the runtime time to compile sni-edge's hot code, which it does once in a router's life. */
async function warmUp(lab: Lab, workload: RealWorkload, targets: Target[], seconds: number): Promise<void> {
  const ours = targets.filter(({ contender }) => contender && contender.kind !== "peer");
  for (const end = performance.now() + seconds * 1000; performance.now() < end; )
    await Promise.all(ours.map((target) => workload.run(lab, target)));
}

/** Prints a table for each congestion control, and returns their panels. */
export function compareReal(
  lab: Lab,
  workload: RealWorkload,
  contenders: Contender[],
  schedule: Schedule,
): Promise<Panel[]> {
  const cpu = ([milliseconds]: number[]): number => milliseconds as number;
  return lab.withTargets(workload.protocol, contenders, async (targets) => {
    await warmUp(lab, workload, targets, schedule.warmUp);
    const panels: Panel[] = [];
    // QUIC's congestion control is in its two ends.
    for (const control of workload.protocol === "quic" ? [undefined] : schedule.controls) {
      if (control) lab.setControl(control);
      const results = await takeTurns(
        targets,
        schedule.rounds,
        (target) => measureCpu(target.proxy ? [target.proxy] : [], () => workload.run(lab, target)),
        cpu,
      );
      printTable(underControl(workload.title, control), [
        ["Proxy", ...COLUMNS],
        ...results.map((result) => [
          nameOf(result),
          ...COLUMNS.map((_, column) => spread(result.samples.map((sample) => sample[column] as number))),
        ]),
      ]);
      printVerdict(results, cpu);
      panels.push(toPanel(`${underControl(workload.label, control)}: CPU ms`, results, cpu));
    }
    return panels;
  });
}
