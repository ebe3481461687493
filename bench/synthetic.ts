// Synthetic loads on loopback. They are cheap to generate, so they show a proxy's own limits.
import { setTimeout as sleep } from "node:timers/promises";
import type { Contender } from "./contenders.ts";
import { bulk, connections, newTally, roundTrips, startBackend, type Tally } from "./load/workloads.ts";
import { setLoopbackControl, underControl } from "./network.ts";
import {
  busySeconds,
  cpuSeconds,
  LOAD_CORE,
  PROXY_CORE,
  processSeconds,
  residentBytes,
} from "./processes.ts";
import { LoopbackProxy, loop, nextPorts, withProxy } from "./proxy.ts";
import { figure, median, printTable, quantile, spread } from "./report.ts";
import { nameOf, printVerdict, type Result, type Schedule, takeTurns } from "./turns.ts";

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
const IDLE_ROUNDS = 3;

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
export function measure(workload: Workload, proxy: LoopbackProxy | undefined, seconds: number): Sample {
  const ports = proxy?.ports ?? nextPorts();
  const tally = newTally();
  const clocks = (): number[] => [
    performance.now() / 1000,
    proxy ? cpuSeconds(proxy.pid) : Number.NaN,
    processSeconds(process.pid),
    busySeconds(PROXY_CORE) + busySeconds(LOAD_CORE),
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

export function printSamples({ title, rate, cost }: Workload, results: Result<Sample>[]): void {
  const samples = results.map((result) => result.samples);
  const timed = samples.flat().some(({ p99 }) => p99 > 0);
  const mixed = samples.flat().some(({ beside }) => beside !== undefined);
  const row = (list: Sample[], index: number): string[] => [
    nameOf(results[index] as Result<Sample>),
    spread(list.map((sample) => sample.rate / rate[1])),
    ...(cost ? [spread(list.map((sample) => sample.cost * cost[1]))] : []),
    ...(cost ? [spread(list.map((sample) => sample.systemCost * cost[1]))] : []),
    ...(timed ? [spread(list.map(({ p99 }) => p99))] : []),
    ...(mixed ? [spread(list.map(({ beside = 0 }) => beside / 1e9))] : []),
    `${Math.round(100 * median(list.map(({ load }) => load)))}%`,
  ];
  printTable(title, [
    [
      "Proxy",
      rate[0],
      ...(cost ? [cost[0], "The machine's"] : []),
      ...(timed ? ["p99 ms"] : []),
      ...(mixed ? ["Bulk GB/s"] : []),
      "Load's core",
    ],
    ...samples.map(row),
  ]);
}

/** Prints a table for each congestion control. */
export async function compareSynthetic(
  workload: Workload,
  contenders: Contender[],
  { rounds, seconds, controls }: Schedule,
): Promise<void> {
  const proxies = contenders.map((contender) => new LoopbackProxy(contender));
  const cost = (sample: Sample): number => (workload.cost ? sample.cost : sample.p99);
  const entrants: { contender?: Contender; proxy?: LoopbackProxy }[] = [
    ...proxies.map((proxy) => ({ contender: proxy.contender, proxy })),
    {},
  ];
  for (const control of controls) {
    setLoopbackControl(control);
    const results = await takeTurns(entrants, rounds, ({ proxy }) => measure(workload, proxy, seconds), cost);
    printSamples({ ...workload, title: underControl(workload.title, control) }, results);
    if (workload.cost) printVerdict(results, cost);
  }
  setLoopbackControl("cubic");
  for (const proxy of proxies) await proxy.stop();
}

/** Growth of resident memory, in a process that has already carried connections. The kernel's share is the same for all. */
export async function compareIdleMemory(contenders: Contender[], { rounds }: Schedule): Promise<void> {
  const results = await takeTurns(
    contenders.map((contender) => ({ contender })),
    Math.min(rounds, IDLE_ROUNDS),
    ({ contender }) => withProxy(contender, measureIdleMemory),
    ({ total }) => total,
  );
  printTable("Memory with 9,000 idle connections", [
    ["Proxy", "kB per connection", "MB in all"],
    ...results.map((result) => [
      nameOf(result),
      figure(median(result.samples.map(({ each }) => each)) / 1e3),
      figure(median(result.samples.map(({ total }) => total)) / 1e6),
    ]),
  ]);
}

/** In bytes. */
async function measureIdleMemory(proxy: LoopbackProxy): Promise<{ each: number; total: number }> {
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
  const total = residentBytes(proxy.pid);
  return { each: (total - before) / IDLE_CONNECTIONS, total };
}
