// Whether batching can be felt: how long replies, transfers and keys take with it, without it, and with no proxy.
import { edge, type Setup, UNBATCHED } from "../contenders.ts";
import { type CongestionControl, underControl } from "../network.ts";
import { figure, median, printTable, quantile, spread } from "../report.ts";
import { takeTurns } from "../turns.ts";
import { request, timeReplies, uploadFlags } from "./clients.ts";
import { Host } from "./hosts.ts";
import type { Lab, Target } from "./lab.ts";
import { copyOverSftp, startSshd, timeKeys } from "./ssh.ts";

const KB = 1024;
const MB = 1e6;
const REPLY_SIZES = [KB, 16 * KB, 128 * KB, 256 * KB, 1024 * KB, 4096 * KB];
const REPLIES = 20;
const ROUND_TRIP_MS = 20;
/** For each round, since telling 2% from noise takes many. */
const TRANSFER_TURNS = 3;

/** A title, and the work that it names. */
type Row = [title: string, run: (target: Target) => Promise<unknown>];

/** Runs `measure` with batching, without it, and with no proxy. Returns the milliseconds of all rounds, for each. */
async function inTurns(
  targets: Target[],
  rounds: number,
  measure: (target: Target) => Promise<number[]>,
): Promise<[batched: number[], unbatched: number[], direct: number[]]> {
  const results = await takeTurns(targets, rounds, measure, median);
  const [batched = [], unbatched = [], direct = []] = results.map(({ samples }) => samples.flat());
  return [batched, unbatched, direct];
}

function withRouters<T>(
  lab: Lab,
  protocol: Setup["protocol"],
  use: (targets: Target[]) => Promise<T>,
): Promise<T> {
  return lab.withTargets(protocol, [edge("sni-edge"), UNBATCHED], use);
}

/** What the router adds for a client that waits for each reply. */
export function measureReplies(lab: Lab, rounds: number, control: CongestionControl): Promise<void> {
  return withRouters(lab, "tls", async (targets) => {
    const rows = [["Reply", "No proxy, ms", "Added, ms", "p95", "Added with batching off, ms", "p95"]];
    for (const afterDownload of [false, true]) {
      for (const size of REPLY_SIZES) {
        const cycle = [...(afterDownload ? [lab.file(5 * MB)] : []), lab.file(size)];
        const paths = Array.from({ length: REPLIES }, () => cycle).flat();
        const [batched, unbatched, direct] = await inTurns(targets, rounds, async (target) =>
          (await timeReplies(lab, target, paths)).filter((_, index) => paths[index] === lab.file(size)),
        );
        const added = (times: number[]): string[] =>
          [0.5, 0.95].map((share) => (quantile(times, share) - quantile(direct, share)).toFixed(2));
        const title = `${size < KB * KB ? `${size / KB} kB` : `${size / KB / KB} MB`}${afterDownload ? ", after a download" : ""}`;
        rows.push([title, median(direct).toFixed(2), ...added(batched), ...added(unbatched)]);
      }
    }
    printTable(underControl("Replies over HTTP/2, one at a time", control), rows);
  });
}

/** When transfers finish, above all those whose sender must wait for the receiver. */
export async function measureTransfers(lab: Lab, rounds: number, control: CongestionControl): Promise<void> {
  const rows = [["Transfer", "No proxy, ms", "Batching off, ms", "sni-edge, ms", "Later by"]];
  const time = (protocol: Setup["protocol"], transfers: Row[]): Promise<void> =>
    withRouters(lab, protocol, async (targets) => {
      for (const [title, run] of transfers) {
        const [batched, unbatched, direct] = await inTurns(
          targets,
          TRANSFER_TURNS * rounds,
          async (target) => {
            const startedAt = performance.now();
            await run(target);
            return [performance.now() - startedAt];
          },
        );
        const later = 100 * (median(batched.map((time, round) => time / (unbatched[round] as number))) - 1);
        rows.push([title, spread(direct), spread(unbatched), spread(batched), `${later.toFixed(1)}%`]);
      }
    });
  const get =
    (host: Host, size: number, count: number, ...flags: string[]): Row[1] =>
    (target) =>
      request(host, target, { paths: [lab.file(size)], count, flags });

  await time("tls", [
    ["50 MB", get(lab.client, 50 * MB, 1)],
    ["50 × 1 MB, one at a time", get(lab.client, MB, 50)],
    ["25 × 2 MB, one at a time", get(lab.client, 2 * MB, 25)],
    ["50 MB, window of 64 kB", get(lab.client, 50 * MB, 1, "-w16")],
    ["50 MB, window of 512 kB", get(lab.client, 50 * MB, 1, "-w19")],
    ["50 MB, window of 2 MB", get(lab.client, 50 * MB, 1, "-w21")],
  ]);
  const far = await Host.start("10.3.0", "far", { roundTripMs: ROUND_TRIP_MS });
  far.setControl(control);
  await time("tls", [
    [`10 MB, ${ROUND_TRIP_MS} ms away`, get(far, 10 * MB, 1)],
    [`10 MB, ${ROUND_TRIP_MS} ms away, window of 1 MB`, get(far, 10 * MB, 1, "-w20")],
    [
      `Uploading 10 MB, ${ROUND_TRIP_MS} ms away`,
      (target) => request(far, target, { paths: ["upload"], count: 1, flags: uploadFlags(lab, 10 * MB) }),
    ],
  ]);
  await far.stop();
  const sshd = await startSshd(lab);
  await time("tcp", [
    ["sftp, getting 60 MB", (target) => copyOverSftp(lab, target, "get", 60 * MB)],
    ["sftp, putting 60 MB", (target) => copyOverSftp(lab, target, "put", 60 * MB)],
    [
      "sftp, getting 30 MB, one request at a time",
      (target) => copyOverSftp(lab, target, "get", 30 * MB, ["-R1"]),
    ],
  ]);
  await sshd.stop();
  printTable(underControl("Time to finish", control), rows);
}

export async function measureTyping(lab: Lab, rounds: number, control: CongestionControl): Promise<void> {
  const sshd = await startSshd(lab);
  const rows = [["Download", "No proxy, ms", "p95", "Batching off, ms", "p95", "sni-edge, ms", "p95"]];
  await withRouters(lab, "tcp", async (targets) => {
    for (const shared of [false, true]) {
      const times = await inTurns(targets, rounds, (target) => timeKeys(lab, target, shared));
      const cells = times.reverse().flatMap((each) => [median(each), quantile(each, 0.95)].map(figure));
      rows.push([shared ? "On the same connection" : "On another connection", ...cells]);
    }
  });
  await sshd.stop();
  printTable(underControl("A key's echo over SSH, beside a download", control), rows);
}
