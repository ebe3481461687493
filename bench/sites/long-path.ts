// What a client feels when home is far from the VPS.
import { setTimeout as sleep } from "node:timers/promises";
import { busySeconds, LOAD_CORE } from "../processes.ts";
import { request, runOn } from "../real/clients.ts";
import type { Delay } from "../real/hosts.ts";
import type { Lab, Target } from "../real/lab.ts";
import { median } from "../report.ts";
import { takeTurns } from "../turns.ts";
import { NEARLY_DIRECT, NO_MORE_THAN_ANY_PEER, type Row } from "./rows.ts";
import type { Tunnel } from "./tunnels.ts";

const MB = 1e6;
const ROUND_TRIP_MS = 50;
const DOWNLOAD_SECONDS = 3;
/** More than one download can fetch in that time. */
const DOWNLOAD_BYTES = 300 * MB;
const RECEIVE_BUFFER_BYTES = 32 * MB;
const SATURATED_PERCENT = 90;
const MILLISECONDS = { us: 0.001, ms: 1, s: 1000 };

export const LONG_PATH: Delay = { roundTripMs: ROUND_TRIP_MS, flags: ["--offload"] };
export const LOSSY_PATH: Delay = { roundTripMs: ROUND_TRIP_MS, flags: ["--lose-every=1000"] };

/** The mean time from the start of a connection to the first byte of its response, in round trips. */
async function timeFirstByte(lab: Lab, target: Target, connections: number): Promise<number> {
  // The turn before may have left a tunnel busy.
  await sleep(2 * ROUND_TRIP_MS);
  const report = await request(lab.client, target, {
    paths: [lab.file(1000)],
    count: connections,
    connections,
  });
  const [, mean, unit] = /time to 1st byte: +\S+ +\S+ +([\d.]+)(us|ms|s) /.exec(report) ?? [];
  if (!unit) throw new Error(`h2load gave no time to the first byte:\n${report}`);
  return (Number(mean) * MILLISECONDS[unit as keyof typeof MILLISECONDS]) / ROUND_TRIP_MS;
}

export async function measureFirstByte(lab: Lab, tunnels: Tunnel[], rounds: number): Promise<Row[]> {
  const row = async (title: string, connections: number): Promise<Row> => {
    const results = await takeTurns(
      tunnels,
      rounds,
      (tunnel) => timeFirstByte(lab, tunnel, connections),
      Number,
    );
    return { title, samples: results.map(({ samples }) => samples), goal: NO_MORE_THAN_ANY_PEER };
  };
  return [await row("Round trips to the first byte", 1), await row("… for 24 clients at once", 24)];
}

interface Download {
  megabytesPerSecond: number;
  /** The core that the delay line shares with the client and nginx. Near 100, it is what limits the rate. */
  loadCorePercent: number;
}

/** Downloads for a fixed time from the first SYN, so slow start is included. */
async function download(lab: Lab, { name, port }: Target, connections: number): Promise<Download> {
  const url = `https://${name}:${port}/${lab.file(DOWNLOAD_BYTES)}`;
  const [startedAt, busyBefore] = [performance.now(), busySeconds(LOAD_CORE)];
  const report = await runOn(lab.client, [
    "h2load",
    `-c${connections}`,
    `--duration=${DOWNLOAD_SECONDS}`,
    url,
  ]);
  const busyShare = (busySeconds(LOAD_CORE) - busyBefore) / ((performance.now() - startedAt) / 1000);
  const bytes = Number(/traffic: \S+ \((\d+)\) total/.exec(report)?.[1]);
  if (!(bytes > 0) || !report.includes(" 0 failed, 0 errored"))
    throw new Error(`downloads from ${name}:${port} failed:\n${report}`);
  return { megabytesPerSecond: bytes / MB / DOWNLOAD_SECONDS, loadCorePercent: 100 * busyShare };
}

/**
 * Linux's tuning of the client's receive buffer stalls for seconds in about one direct download of four, which
 * would flatter every tunnel. So the client starts with a large one. The VPS keeps its defaults.
 */
async function withLargeReceiveBuffer<T>({ client }: Lab, use: () => Promise<T>): Promise<T> {
  const set = (sizes: string): Promise<string> => runOn(client, ["sysctl", `net.ipv4.tcp_rmem=${sizes}`]);
  const usual = await runOn(client, ["sysctl", "--values", "net.ipv4.tcp_rmem"]);
  await set(`4096 ${RECEIVE_BUFFER_BYTES} ${RECEIVE_BUFFER_BYTES}`);
  const result = await use();
  await set(usual.trim());
  return result;
}

/** Turns are long, so there are half as many rounds. */
export async function measureRate(
  lab: Lab,
  tunnels: Tunnel[],
  rounds: number,
  title: string,
  connections: number,
): Promise<Row[]> {
  const results = await withLargeReceiveBuffer(lab, () =>
    takeTurns(
      tunnels,
      Math.ceil(rounds / 2),
      (tunnel) => download(lab, tunnel, connections),
      ({ megabytesPerSecond }) => -megabytesPerSecond,
      { warmsUp: false },
    ),
  );
  const all = (key: keyof Download): number[][] =>
    results.map(({ samples }) => samples.map((each) => each[key]));
  const [directLoad = []] = all("loadCorePercent");
  const doubt = median(directLoad) >= SATURATED_PERCENT ? "the delay line's core caps direct" : undefined;
  return [
    { title: `${title}: MB/s`, samples: all("megabytesPerSecond"), goal: NEARLY_DIRECT, doubt },
    { title: "… % of the delay line's core", samples: all("loadCorePercent") },
  ];
}
