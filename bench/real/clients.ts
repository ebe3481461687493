// Real clients from Debian. Each call checks that all the work was done.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { PATH } from "../program.ts";
import type { Host } from "./hosts.ts";
import type { Lab, Target } from "./lab.ts";

const TIMEOUT_MS = 120_000;

/** Runs a command on the host to its end, and returns its output. Throws if it fails. */
export async function runOn({ inside }: Host, command: string[]): Promise<string> {
  const [name = "", ...args] = [...inside, ...command];
  const child = spawn(name, args, {
    env: { ...process.env, PATH },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: TIMEOUT_MS,
  });
  // A client whose server has gone with its namespace would wait for ever.
  const kill = (): boolean => child.kill();
  process.on("exit", kill);
  const [output, errors, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "exit"),
  ]);
  process.off("exit", kill);
  if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${output}${errors}`);
  return output;
}

export interface Requests {
  /** Each connection asks for these in turn. */
  paths: string[];
  count: number;
  connections?: number;
  /** More of h2load's flags. */
  flags?: string[];
}

/** Makes HTTP/2 requests with h2load, one at a time on each connection. Returns its report. */
export async function request(host: Host, { name, port }: Target, requests: Requests): Promise<string> {
  const { paths, count, connections = 1, flags = [] } = requests;
  const urls = paths.map((path) => `https://${name}:${port}/${path}`);
  const output = await runOn(host, ["h2load", `-n${count}`, `-c${connections}`, ...flags, ...urls]);
  if (!output.includes(` ${count} succeeded`) || !output.includes(` ${count} 2xx`))
    throw new Error(`requests to ${name}:${port} failed:\n${output}`);
  return output;
}

/** The flags with which h2load uploads a file of that size. */
export function uploadFlags(lab: Lab, size: number): string[] {
  return ["-H:method:PUT", `--data=${join(lab.files, lab.file(size))}`];
}

/** Asks for the paths in turn on one connection. Returns the milliseconds from each request to its reply's end. */
export async function timeReplies(lab: Lab, target: Target, paths: string[]): Promise<number[]> {
  const log = join(lab.files, "replies");
  await Bun.write(log, "");
  await request(lab.client, target, { paths, count: paths.length, flags: [`--log-file=${log}`] });
  const rows = readFileSync(log, "utf8").trim().split("\n");
  return rows.map((row) => Number(row.split("\t")[2]) / 1000);
}

/** Downloads a file of that size over HTTP/3, with ngtcp2's client. */
export async function downloadOverQuic(
  lab: Lab,
  host: Host,
  { name, port }: Target,
  size: number,
): Promise<void> {
  const file = lab.file(size);
  const folder = join(lab.files, `downloads-${port}`);
  await Bun.write(join(folder, file), "");
  const flags = ["--quiet", "--exit-on-all-streams-close", `--download=${folder}`];
  await runOn(host, ["gtlsclient", ...flags, name, String(port), `https://${name}/${file}`]);
  const received = statSync(join(folder, file)).size;
  if (received !== size) throw new Error(`only ${received} of ${size} bytes came from ${name}:${port}`);
}
