import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BINARY, type Contender, type Ports } from "./contenders.ts";
import { Loop } from "./load/loop.ts";
import { newTally, roundTrips, startBackend } from "./load/workloads.ts";
import { LOAD_CORE, PROXY_CORE } from "./processes.ts";

const START_SECONDS = 60;
/** Below the ephemeral range, and those that the tests use. */
let nextPort = 10_000 + (process.pid % 8) * 200;

export function nextPorts(): Ports {
  nextPort = nextPort < 11_990 ? nextPort + 2 : 10_000;
  return { front: nextPort, back: nextPort + 1 };
}

export const loop = new Loop();

/** A contender that runs, on its own core, in a folder of its own. Its output goes to a file there. */
export class RunningProxy {
  readonly contender: Contender;
  readonly ports = nextPorts();
  readonly directory = mkdtempSync(join(tmpdir(), "sni-edge-bench-"));
  readonly pid: number;
  /** From its start to the first byte that it routed. */
  readonly startMs: number;
  private readonly child: ChildProcess;
  private readonly kill = (): void => void this.child.kill("SIGKILL");

  /** Unless `pinned`, it may use the load's core too. */
  constructor(contender: Contender, pinned = true) {
    const { directory, ports } = this;
    this.contender = contender;
    writeFileSync(join(directory, "config"), contender.config(ports));
    const output = openSync(join(directory, "output"), "a");
    const started = performance.now();
    const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
    this.child = spawn(
      "taskset",
      ["-c", pinned ? String(PROXY_CORE) : `${PROXY_CORE},${LOAD_CORE}`, ...contender.command],
      {
        cwd: directory,
        env,
        stdio: ["ignore", output, output],
      },
    );
    this.pid = this.child.pid as number;
    process.on("exit", this.kill);
    closeSync(output);

    startBackend(loop, ports.back);
    const tally = newTally();
    while (tally.units === 0) {
      if (performance.now() - started > START_SECONDS * 1000)
        throw new Error(`${contender.name} did not start:\n${this.output}`);
      Bun.sleepSync(1);
      tally.errors = 0;
      roundTrips(loop, ports.front, tally, 1, true);
      loop.run(START_SECONDS, () => tally.units + tally.errors > 0);
    }
    this.startMs = performance.now() - started;
    loop.stop();
  }

  get output(): string {
    return readFileSync(join(this.directory, "output"), "utf8");
  }

  /** The command line for one of sni-edge's commands on this router. */
  cli(...args: string[]): string[] {
    return [BINARY, ...args, "-c", join(this.directory, "config")];
  }

  async stop(): Promise<void> {
    process.off("exit", this.kill);
    const exited = once(this.child, "exit");
    this.child.kill("SIGTERM");
    const timer = setTimeout(this.kill, 2000);
    await exited;
    clearTimeout(timer);
    rmSync(this.directory, { recursive: true, force: true });
  }
}

export async function withProxy<T>(
  contender: Contender,
  use: (proxy: RunningProxy) => T | Promise<T>,
): Promise<T> {
  const proxy = new RunningProxy(contender);
  try {
    return await use(proxy);
  } finally {
    loop.stop();
    await proxy.stop();
  }
}
