// The UI in a pseudo-terminal, attached to a router under full load.
import { setTimeout as sleep } from "node:timers/promises";
import { Terminal } from "@xterm/headless";
import { edge, routeName } from "./contenders.ts";
import { connections, newTally, startBackend } from "./load/workloads.ts";
import { cpuSeconds, residentBytes } from "./processes.ts";
import { type LoopbackProxy, loop, withProxy } from "./proxy.ts";
import { figure, median, printTable, quantile } from "./report.ts";

const ROUTES = 10_000;
const SLICE_SECONDS = 0.002;
const WATCH_SECONDS = 30;
const KEYS = 100;
/** Ink begins each frame with a synchronized update. */
const FRAME_START = "\x1b[?2026h";
const SCREENS = [
  [120, 36],
  [200, 50],
] as const;
const VIEWS = { Overview: "1", Routes: "2" };

interface AttachedUi {
  pid: number;
  /** All that it has drawn. */
  bytes: number;
  frames: number;
  /** The place of the selected row, as the screen gives it. */
  selected(): number;
  type(keys: string): void;
  stop(): Promise<unknown>;
}

/** It shares the load's core, so that the router's stays the router's. */
export async function attachUi(proxy: LoopbackProxy, cols = 80, rows = 24): Promise<AttachedUi> {
  const screen = new Terminal({ cols, rows, allowProposedApi: true });
  let selected = 0;
  const readSelected = (): void => {
    for (let row = 0; row < rows; row++) {
      const [, place] =
        /(\d+)\/\d+ ─╮/.exec(screen.buffer.active.getLine(row)?.translateToString() ?? "") ?? [];
      if (place) selected = Number(place);
    }
  };
  const child = Bun.spawn(proxy.cli("attach"), {
    env: { ...process.env, TERM: "xterm-256color", LANG: "C.UTF-8" },
    terminal: {
      cols,
      rows,
      data(_, data) {
        ui.bytes += data.length;
        if (Buffer.from(data).includes(FRAME_START)) ui.frames++;
        screen.write(data, readSelected);
      },
    },
  });
  const ui: AttachedUi = {
    pid: child.pid,
    bytes: 0,
    frames: 0,
    selected: () => selected,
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

async function showView(proxy: LoopbackProxy, cols: number, rows: number, view: string): Promise<AttachedUi> {
  const ui = await attachUi(proxy, cols, rows);
  ui.type(view);
  await runLoad(5);
  return ui;
}

/** What the UI costs while it only refreshes. The CPU time is that of all its threads. */
async function watch(ui: AttachedUi): Promise<{ percent: number; kBps: number; interval: number }> {
  const [cpu, bytes, frames] = [cpuSeconds(ui.pid), ui.bytes, ui.frames];
  await runLoad(WATCH_SECONDS);
  return {
    percent: (100 * (cpuSeconds(ui.pid) - cpu)) / WATCH_SECONDS,
    kBps: (ui.bytes - bytes) / 1000 / WATCH_SECONDS,
    interval: WATCH_SECONDS / (ui.frames - frames),
  };
}

/** From each key to the frame in which the selection has moved, in milliseconds. */
async function timeKeys(ui: AttachedUi): Promise<number[]> {
  const delays: number[] = [];
  while (delays.length < KEYS) {
    const [before, started] = [ui.selected(), performance.now()];
    ui.type(before < 10 ? "j" : "g");
    await runLoad(2, () => ui.selected() !== before);
    delays.push(performance.now() - started);
    // Uneven, so that keys fall on every part of a refresh.
    await runLoad(0.1 + Math.random() * 0.2);
  }
  return delays;
}

export function measureUi(minutes: number): Promise<void> {
  return withProxy(edge("ui", { routes: ROUTES }), async (proxy) => {
    const tally = newTally();
    const names = Array.from({ length: 2000 }, (_, index) => routeName((index * index) % (ROUTES - 1)));
    startBackend(loop, proxy.ports.back);
    connections(loop, proxy.ports.front, tally, 32, names);
    const rows = [
      [
        "Screen",
        "% of a core",
        "s a refresh",
        "% a minute on",
        "s a refresh",
        "kB/s",
        "Key, median ms",
        "Key, p95 ms",
      ],
    ];

    const cases = SCREENS.flatMap((size) => Object.entries(VIEWS).map((view) => [...size, ...view] as const));
    for (const [cols, lines, title, view] of cases) {
      const watched = await showView(proxy, cols, lines, view);
      const early = await watch(watched);
      await runLoad(WATCH_SECONDS);
      const settled = await watch(watched);
      await watched.stop();
      // A new one, since keys are slowest before the JIT has done its work.
      const fresh = await showView(proxy, cols, lines, view);
      const delays = await timeKeys(fresh);
      await fresh.stop();
      tally.latencies = [];
      const costs = [early, settled].flatMap(({ percent, interval }) => [percent, interval]);
      const figures = [...costs, settled.kBps, median(delays), quantile(delays, 0.95)];
      rows.push([`${title}, ${cols}×${lines}`, ...figures.map((value) => figure(value))]);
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
