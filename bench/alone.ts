// What is measured of sni-edge alone.
import { spawn } from "node:child_process";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { edge, routeName } from "./contenders.ts";
import { bulk, newTally, roundTrips, startBackend, type Tally } from "./load/workloads.ts";
import { cpuSeconds, residentBytes } from "./processes.ts";
import { LoopbackProxy, loop, withProxy } from "./proxy.ts";
import { figure, median, printTable, quantile, spread } from "./report.ts";
import { measure, printSamples, WORKLOADS } from "./synthetic.ts";
import { type Schedule, takeTurns } from "./turns.ts";
import { attachUi } from "./ui.ts";

const REST_SECONDS = 30;
const megabytes = (pid: number): string => figure(residentBytes(pid) / 1e6);

export async function measureRest(): Promise<void> {
  const contender = edge("ten routes", { health: true, log: true });
  const starts: number[][] = [[], []];
  for (let run = 0; run < 22; run++) {
    const proxy = new LoopbackProxy(contender, run % 2 === 0);
    starts[run % 2]?.push(proxy.startMs);
    await proxy.stop();
  }
  const rest = await withProxy(contender, ({ pid, ports }) => {
    startBackend(loop, ports.back);
    loop.run(10);
    const before = cpuSeconds(pid);
    loop.run(REST_SECONDS);
    return [megabytes(pid), `${figure((100 * (cpuSeconds(pid) - before)) / REST_SECONDS)}%`];
  });
  printTable("At rest, with ten routes and health checks", [
    ["Start to first routed byte on one core, ms", "On two", "Memory, MB", "Share of a core"],
    [...starts.map(spread), ...rest],
  ]);
}

/** The cost of what is watching, and of having many routes. */
export async function measureVariants(schedule: Schedule): Promise<void> {
  const spreadOver = (routes: number): string[] =>
    Array.from({ length: 1000 }, (_, index) => routeName((index * 97) % (routes - 1)));
  const proxies = [
    { ...edge("10 routes"), names: spreadOver(10) },
    { ...edge("100,000 routes", { routes: 100_000 }), names: spreadOver(100_000) },
    edge("Access log on", { log: true }),
    edge("UI attached"),
    edge("Portable engine", {}, "--engine", "portable"),
  ].map((contender) => new LoopbackProxy(contender));
  const ui = await attachUi(proxies[3] as LoopbackProxy);
  const results = await takeTurns(
    proxies,
    schedule.rounds,
    (proxy) => measure(WORKLOADS.connections, proxy, schedule.seconds),
    ({ cost }) => cost,
  );
  await ui.stop();
  for (const proxy of proxies) await proxy.stop();
  printSamples({ ...WORKLOADS.connections, title: "Connections, in other set-ups" }, results);
}

/** The longest that a round trip took while `act` ran, and until the log says `done`. */
function longestPause(proxy: LoopbackProxy, tally: Tally, act: () => void, done: RegExp): number {
  const seen = proxy.output.length;
  tally.latencies = [];
  act();
  for (let waited = 0; !done.test(proxy.output.slice(seen)); waited++) {
    if (waited > 600) throw new Error(`the log never said ${done}:\n${proxy.output}`);
    loop.run(0.1);
  }
  loop.run(0.3);
  if (tally.errors > 0) throw new Error(`${tally.errors} connections were lost`);
  return quantile(tally.latencies, 1);
}

export async function measureScale(): Promise<void> {
  const rows = [
    [
      "Routes",
      "Start, ms",
      "Memory after start, MB",
      "Longest pause in a reload, ms",
      "In an upgrade with 1,000 connections, ms",
    ],
  ];
  for (const routes of [10, 1000, 10_000, 50_000, 100_000]) {
    const row = await withProxy(edge(`${routes} routes`, { routes }), async (proxy) => {
      await sleep(2000);
      const memory = megabytes(proxy.pid);
      const tally = newTally();
      startBackend(loop, proxy.ports.back);
      roundTrips(loop, proxy.ports.front, tally, 4);
      for (let batch = 0; batch < 10; batch++) {
        roundTrips(loop, proxy.ports.front, tally, 100, true);
        loop.run(0.1);
      }
      const thrice = (act: () => void, done: RegExp): string =>
        figure(median([1, 2, 3].map(() => longestPause(proxy, tally, act, done))));
      const [command = "", ...args] = proxy.cli("upgrade");
      return [
        figure(proxy.startMs),
        memory,
        thrice(() => appendFileSync(join(proxy.directory, "config"), "# changed\n"), /reloaded/),
        thrice(() => spawn(command, args, { stdio: "ignore" }), /upgraded/),
      ];
    });
    rows.push([figure(routes), ...row]);
  }
  printTable("By the number of routes", rows);
}

export async function measureBandwidth(): Promise<void> {
  const rows = [["Limit", "Streams", "Measured, % of the limit"]];
  for (const [limits, rate, streams] of [
    ['names: [{ glob: "*", bandwidth: 100kB }]', 1e5, 1],
    ['names: [{ glob: "*", bandwidth: 5MB }]', 5e6, 1],
    ["bandwidth: 5MB", 5e6, 16],
    ["bandwidth: 500MB", 5e8, 16],
  ] as const) {
    const measured = await withProxy(edge(limits, { more: `workers: 2\nlimits: { ${limits} }` }), (proxy) =>
      measure({ ...WORKLOADS.bulk, start: (port, tally) => bulk(loop, port, tally, streams) }, proxy, 4),
    );
    rows.push([
      `${figure(rate / 1e6)} MB/s ${limits.startsWith("names") ? "per connection" : "overall, two workers"}`,
      String(streams),
      ((100 * measured.rate) / rate).toFixed(1),
    ]);
  }
  printTable("Bandwidth limits", rows);
}
