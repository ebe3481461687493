// What the tunnels cost on a short link: CPU for a fixed amount of work, and then CPU and memory at rest.
import { setTimeout as sleep } from "node:timers/promises";
import { cpuSeconds, residentBytes } from "../processes.ts";
import { request } from "../real/clients.ts";
import { measureCpu } from "../real/compare.ts";
import type { Lab } from "../real/lab.ts";
import { REAL_WORKLOADS, type RealWorkload, video } from "../real/workloads.ts";
import { type Schedule, takeTurns } from "../turns.ts";
import { type Goal, type Row, THIRD_OF_BEST_PEER, under } from "./rows.ts";
import { programsOf, type Tunnel } from "./tunnels.ts";

const MB = 1e6;
const SETTLE_SECONDS = 5;
const REST_SECONDS = 30;

interface Work {
  title: string;
  run: RealWorkload["run"];
  /** The milliseconds of a turn are divided by this, to give the title's unit. */
  divisor: number;
  goal?: Goal;
}

/** A millisecond for each MB is a second for each GB. */
function perGigabyte(name: string, megabytes: number, run: Work["run"]): Work {
  return { title: `${name}: CPU s per GB`, run, divisor: megabytes, goal: THIRD_OF_BEST_PEER };
}

const WORK: Work[] = [
  perGigabyte("4 downloads", 4 * 40, (lab, target) =>
    request(lab.client, target, { paths: [lab.file(40 * MB)], count: 4, connections: 4 }),
  ),
  perGigabyte("8 videos at 12 MB/s", 8 * 12, video(8, 12 * MB, 12 * MB).run),
  perGigabyte("4 videos at 3 MB/s", 4 * 4, video(4, 4 * MB, 3 * MB).run),
  { title: "New connection: CPU ms", run: REAL_WORKLOADS.handshakes.run, divisor: 600 },
];

export async function measureWork(lab: Lab, tunnels: Tunnel[], { rounds, warmUp }: Schedule): Promise<Row[]> {
  // The runtime compiles sni-edge's hot code once in its life. The first pass also makes the files.
  const end = performance.now() + warmUp * 1000;
  do {
    for (const { run } of WORK) await run(lab, tunnels[1] as Tunnel);
  } while (performance.now() < end);

  const rows: Row[] = [];
  for (const { title, run, divisor, goal } of WORK) {
    const results = await takeTurns(
      tunnels,
      rounds,
      (tunnel) => measureCpu(programsOf(tunnel), () => run(lab, tunnel)),
      ([milliseconds]) => milliseconds as number,
      { warmsUp: false },
    );
    const clock = (index: number): number[][] =>
      results.map(({ samples }) => samples.map((sample) => (sample[index] as number) / divisor));
    rows.push(
      { title, samples: clock(0), goal },
      { title: "… all of their core", samples: clock(1), goal },
      { title: "… the whole machine", samples: clock(2) },
    );
  }
  return rows;
}

/** Of each tunnel's program at home, which the direct path lacks. */
function readAtHome(tunnels: Tunnel[], read: (pid: number) => number): number[] {
  return tunnels.map(({ atHome: [program] }) => (program ? read(program.pid) : Number.NaN));
}

export function measureMemory(title: string, tunnels: Tunnel[]): Row {
  return { title, samples: readAtHome(tunnels, residentBytes).map((bytes) => [bytes / MB]), goal: under(60) };
}

export async function measureIdle(tunnels: Tunnel[]): Promise<Row[]> {
  await sleep(SETTLE_SECONDS * 1000);
  const before = readAtHome(tunnels, cpuSeconds);
  await sleep(REST_SECONDS * 1000);
  const used = readAtHome(tunnels, cpuSeconds).map((seconds, index) => seconds - (before[index] as number));
  return [
    measureMemory("Idle after that work: MB", tunnels),
    {
      title: "… % of a core",
      samples: used.map((seconds) => [(100 * seconds) / REST_SECONDS]),
      goal: under(0.5),
    },
  ];
}
