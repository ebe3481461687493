// Runs the same loads through every contender, in turns, so that a noisy minute hits them all alike.
import { setTimeout as sleep } from "node:timers/promises";
import type { Panel } from "./chart.ts";
import type { Contender, Ports } from "./contenders.ts";
import { bulk, connections, newTally, roundTrips, startBackend, type Tally } from "./load/workloads.ts";
import { cpuSeconds, processSeconds, residentBytes, systemSeconds } from "./processes.ts";
import { loop, nextPorts, RunningProxy, withProxy } from "./proxy.ts";
import { figure, median, printTable, quantile, spread } from "./report.ts";

export interface Schedule {
  rounds: number;
  seconds: number;
}

export interface Workload {
  title: string;
  /** Units a second are divided by the first, and CPU seconds a unit multiplied by the second. */
  rate: [label: string, divisor: number];
  cost?: [label: string, factor: number];
  start(port: number, tally: Tally, contender?: Contender): void;
}

export interface Sample {
  rate: number;
  /** CPU seconds a unit. */
  cost: number;
  /** The same, of the whole machine, with the load. */
  systemCost: number;
  /** Bytes a second of a bulk stream that ran meanwhile. */
  beside?: number;
  p99: number;
  /** The share of its core that the load took. */
  load: number;
}

const RAMP_SECONDS = 0.3;
const IDLE_CONNECTIONS = 9000;
const IDLE_BATCH = 100;

export const WORKLOADS = {
  bulk: {
    title: "Bulk, 8 streams",
    rate: ["GB/s", 1e9],
    cost: ["CPU s per GB", 1e9],
    start: (port, tally) => bulk(loop, port, tally, 8),
  },
  connections: {
    title: "Connections, 32 at a time",
    rate: ["Per second", 1],
    cost: ["CPU µs per connection", 1e6],
    start: (port, tally, contender) => connections(loop, port, tally, 32, contender?.names),
  },
  trips: {
    title: "256-byte round trips, 32 at a time",
    rate: ["Per second", 1],
    cost: ["CPU µs per round trip", 1e6],
    start: (port, tally) => roundTrips(loop, port, tally, 32),
  },
  mixed: {
    title: "256-byte round trips, 4 at a time, beside a bulk stream",
    rate: ["Per second", 1],
    start(port, tally) {
      tally.beside = newTally();
      bulk(loop, port, tally.beside, 1);
      roundTrips(loop, port, tally, 4);
    },
  },
} satisfies Record<string, Workload>;

/** Without a proxy, the clients dial the backend. */
export function measure(workload: Workload, proxy: RunningProxy | undefined, seconds: number): Sample {
  const ports: Ports = proxy?.ports ?? nextPorts();
  const tally = newTally();
  const clocks = (): number[] => [
    performance.now() / 1000,
    proxy ? cpuSeconds(proxy.pid) : Number.NaN,
    processSeconds(process.pid),
    systemSeconds(),
  ];
  startBackend(loop, ports.back);
  workload.start(proxy ? ports.front : ports.back, tally, proxy?.contender);
  loop.run(RAMP_SECONDS);
  for (const each of [tally, tally.beside ?? {}]) Object.assign(each, newTally());
  const before = clocks();
  loop.run(seconds);
  const [wall = 0, cpu = 0, own = 0, system = 0] = clocks().map(
    (time, index) => time - (before[index] as number),
  );
  loop.stop();
  if (tally.errors > 0 || tally.units === 0)
    throw new Error(
      `${proxy?.contender.name}: ${tally.errors} errors and ${tally.units} units in "${workload.title}"`,
    );
  return {
    rate: tally.units / wall,
    cost: cpu / tally.units,
    systemCost: system / tally.units,
    beside: tally.beside && tally.beside.units / wall,
    p99: quantile(tally.latencies, 0.99),
    load: own / wall,
  };
}

/** The first round only warms up. */
export async function interleave<T>(
  proxies: T[],
  { rounds }: Schedule,
  run: (proxy: T) => Sample | Promise<Sample>,
): Promise<Sample[][]> {
  const samples = proxies.map((): Sample[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const turn of proxies.keys()) {
      const index = (turn + round) % proxies.length;
      const sample = await run(proxies[index] as T);
      if (round > 0) samples[index]?.push(sample);
      await sleep(50);
    }
  }
  return samples;
}

export function printSamples({ title, rate, cost }: Workload, names: string[], samples: Sample[][]): void {
  const timed = samples.flat().some(({ p99 }) => p99 > 0);
  const mixed = samples.flat().some(({ beside }) => beside !== undefined);
  const row = (list: Sample[], index: number): string[] => [
    names[index] as string,
    spread(list.map((sample) => sample.rate / rate[1])),
    ...(cost ? [spread(list.map((sample) => sample.cost * cost[1]))] : []),
    ...(timed ? [spread(list.map(({ p99 }) => p99))] : []),
    ...(mixed ? [spread(list.map(({ beside = 0 }) => beside / 1e9))] : []),
    `${Math.round(100 * median(list.map(({ load }) => load)))}%`,
  ];
  printTable(title, [
    [
      "Proxy",
      rate[0],
      ...(cost ? [cost[0]] : []),
      ...(timed ? ["p99 ms"] : []),
      ...(mixed ? ["Bulk GB/s"] : []),
      "Load's core",
    ],
    ...samples.map(row),
  ]);
}

/** For when work moves into the kernel's own threads, where no process is charged for it. */
export const asWholeSystem = (sample: Sample): Sample => ({ ...sample, cost: sample.systemCost });

export async function compare(
  workload: Workload,
  contenders: Contender[],
  schedule: Schedule,
): Promise<Panel> {
  const proxies = contenders.map((contender) => new RunningProxy(contender));
  const samples = await interleave([...proxies, undefined], schedule, (proxy) =>
    measure(workload, proxy, schedule.seconds),
  );
  for (const proxy of proxies) await proxy.stop();
  printSamples(workload, [...contenders.map(({ name }) => name), "No proxy"], samples);
  const pick = (sample: Sample): number => (workload.cost ? sample.cost * workload.cost[1] : sample.p99);
  return judge(
    workload.cost?.[0] ?? "p99 ms of a round trip beside bulk",
    contenders,
    samples.map((list) => median(list.map(pick))),
  );
}

/** Growth of resident memory, in a process that has already carried connections. The kernel's share is the same for all. */
export async function compareIdleMemory(contenders: Contender[], { rounds }: Schedule): Promise<Panel> {
  const grow = async (proxy: RunningProxy): Promise<number> => {
    measure(WORKLOADS.connections, proxy, 1);
    await sleep(1000);
    const before = residentBytes(proxy.pid);
    const tally = newTally();
    startBackend(loop, proxy.ports.back);
    for (let open = IDLE_BATCH; open <= IDLE_CONNECTIONS; open += IDLE_BATCH) {
      roundTrips(loop, proxy.ports.front, tally, IDLE_BATCH, true);
      loop.run(10, () => tally.units + tally.errors === open);
    }
    loop.run(1);
    if (tally.units !== IDLE_CONNECTIONS || tally.errors > 0)
      throw new Error(`${proxy.contender.name} kept only ${tally.units - tally.errors} connections`);
    totals.set(proxy.contender, residentBytes(proxy.pid));
    return (residentBytes(proxy.pid) - before) / IDLE_CONNECTIONS / 1000;
  };
  const totals = new Map<Contender, number>();
  const sizes = contenders.map((): number[] => []);
  for (let round = 0; round < Math.min(rounds, 3); round++) {
    for (const [index, contender] of contenders.entries())
      sizes[index]?.push(await withProxy(contender, grow));
  }
  printTable("Memory with 9,000 idle connections", [
    ["Proxy", "kB per connection", "MB in all"],
    ...contenders.map((contender, index) => [
      contender.name,
      figure(median(sizes[index] ?? [])),
      figure((totals.get(contender) ?? 0) / 1e6),
    ]),
  ]);
  return judge("kB per idle connection", contenders, sizes.map(median));
}

/** Lower values are better. */
function judge(title: string, contenders: Contender[], values: number[]): Panel {
  const bars = contenders
    .map(({ name, kind }, index) => ({ name, kind, value: values[index] as number }))
    .filter(({ kind }) => kind !== "variant");
  const [best] = bars.filter(({ kind }) => kind === "peer").sort((a, b) => a.value - b.value);
  const own = bars.find(({ kind }) => kind === "own");
  if (best && own)
    console.log(
      `\nThe best peer (${best.name}) takes ${(best.value / own.value).toFixed(2)}× as much as sni-edge.`,
    );
  return { title, bars };
}
