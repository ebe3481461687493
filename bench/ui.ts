// The UI in a pseudo-terminal, attached to a router under full load.
import { setTimeout as sleep } from "node:timers/promises";
import { edge, routeName } from "./contenders.ts";
import { connections, newTally, startBackend } from "./load/workloads.ts";
import { cpuSeconds, residentBytes } from "./processes.ts";
import { type LoopbackProxy, loop, withProxy } from "./proxy.ts";
import { figure, median, printTable, quantile } from "./report.ts";

const ROUTES = 10_000;
const SLICE_SECONDS = 0.002;
const STEADY_SECONDS = 15;

interface AttachedUi {
  pid: number;
  /** All that it has drawn. */
  bytes: number;
  type(keys: string): void;
  stop(): Promise<unknown>;
}

/** It shares the load's core, so that the router's stays the router's. */
export async function attachUi(proxy: LoopbackProxy, cols = 80, rows = 24): Promise<AttachedUi> {
  const child = Bun.spawn(proxy.cli("attach"), {
    env: { ...process.env, TERM: "xterm-256color", LANG: "C.UTF-8" },
    terminal: {
      cols,
      rows,
      data(_, data) {
        ui.bytes += data.length;
      },
    },
  });
  const ui: AttachedUi = {
    pid: child.pid,
    bytes: 0,
    type: (keys) => void child.terminal?.write(keys),
    stop() {
      child.kill();
      return child.exited;
    },
  };
  await sleep(1500);
  return ui;
}

/** Keeps the load going, with gaps in which the terminal is read. */
async function runLoad(seconds: number, done?: () => boolean): Promise<void> {
  for (const end = performance.now() + seconds * 1000; performance.now() < end && !done?.(); ) {
    loop.run(SLICE_SECONDS);
    await new Promise(setImmediate);
  }
}

export function measureUi(minutes: number): Promise<void> {
  return withProxy(edge("ui", { routes: ROUTES }), async (proxy) => {
    const tally = newTally();
    const names = Array.from({ length: 2000 }, (_, index) => routeName((index * index) % (ROUTES - 1)));
    startBackend(loop, proxy.ports.back);
    connections(loop, proxy.ports.front, tally, 32, names);
    const rows = [["Screen", "Share of a core", "kB/s", "Key, median ms", "Key, p95 ms"]];

    for (const [cols, lines, view, title] of [
      [80, 24, "1", "Overview"],
      [80, 24, "2", "Routes"],
      [200, 50, "1", "Overview"],
      [200, 50, "2", "Routes"],
    ] as const) {
      const ui = await attachUi(proxy, cols, lines);
      ui.type(view);
      await runLoad(5);
      const [cpu, bytes] = [cpuSeconds(ui.pid), ui.bytes];
      await runLoad(STEADY_SECONDS);
      const steady = [
        `${figure((100 * (cpuSeconds(ui.pid) - cpu)) / STEADY_SECONDS)}%`,
        figure((ui.bytes - bytes) / 1000 / STEADY_SECONDS),
      ];
      const delays: number[] = [];
      for (const key of "jjjg".repeat(10).slice(3)) {
        const [drawn, started] = [ui.bytes, performance.now()];
        ui.type(key);
        await runLoad(2, () => ui.bytes > drawn);
        delays.push(performance.now() - started);
        await runLoad(0.13);
      }
      await ui.stop();
      tally.latencies = [];
      rows.push([
        `${title}, ${cols}×${lines}`,
        ...steady,
        figure(median(delays)),
        figure(quantile(delays, 0.95)),
      ]);
    }
    printTable("The UI, with 10,000 routes under full load", rows);

    const ui = await attachUi(proxy, 200, 50);
    const sizes: string[][] = [];
    for (let minute = 1; minute <= minutes; minute++) {
      await runLoad(60);
      tally.latencies = [];
      sizes.push([String(minute), ...[ui.pid, proxy.pid].map((pid) => figure(residentBytes(pid) / 1e6))]);
    }
    await ui.stop();
    if (minutes > 0)
      printTable(
        "Memory over time, MB",
        ["Minute", "UI", "Router"].map((label, row) => [label, ...sizes.map((size) => size[row] as string)]),
      );
  });
}
