import { join } from "node:path";
import { BINARY, type Contender, type Setup } from "./contenders.ts";
import { Loop } from "./load/loop.ts";
import { newTally, roundTrips, startBackend } from "./load/workloads.ts";
import { LOAD_CORE, PROXY_CORE } from "./processes.ts";
import { Program } from "./program.ts";

const PROBE_SECONDS = 60;
/** Below the ephemeral range, and those that the tests use. */
let nextPort = 10_000 + (process.pid % 8) * 200;

export interface Ports {
  front: number;
  back: number;
}

export function nextPorts(): Ports {
  nextPort = nextPort < 11_990 ? nextPort + 2 : 10_000;
  return { front: nextPort, back: nextPort + 1 };
}

export function onLoopback({ front, back }: Ports): Setup {
  return { protocol: "tls", listen: `127.0.0.1:${front}`, backend: `127.0.0.1:${back}` };
}

export const loop = new Loop();

/** A contender that runs on its own core. */
export class RunningProxy extends Program {
  readonly contender: Contender;

  /** Unless `pinned`, it may use the load's core too. */
  constructor(contender: Contender, setup: Setup, pinned = true) {
    const cores = pinned ? String(PROXY_CORE) : `${PROXY_CORE},${LOAD_CORE}`;
    super(["taskset", "-c", cores, ...contender.command], { config: contender.config(setup) });
    this.contender = contender;
  }

  /** The command line for one of sni-edge's commands on this router. */
  cli(...args: string[]): string[] {
    return [BINARY, ...args, "-c", join(this.directory, "config")];
  }
}

/** A proxy for the synthetic load. It has routed a connection by the time that its constructor returns. */
export class LoopbackProxy extends RunningProxy {
  readonly ports: Ports;
  /** From its start to the first byte that it routed. */
  readonly startMs: number;

  constructor(contender: Contender, pinned = true) {
    const ports = nextPorts();
    super(contender, onLoopback(ports), pinned);
    this.ports = ports;
    startBackend(loop, ports.back);
    const tally = newTally();
    while (tally.units === 0) {
      this.checkStart();
      Bun.sleepSync(1);
      tally.errors = 0;
      roundTrips(loop, ports.front, tally, 1, true);
      loop.run(PROBE_SECONDS, () => tally.units + tally.errors > 0);
    }
    this.startMs = this.checkStart();
    loop.stop();
  }
}

export async function withProxy<T>(
  contender: Contender,
  use: (proxy: LoopbackProxy) => T | Promise<T>,
): Promise<T> {
  const proxy = new LoopbackProxy(contender);
  try {
    return await use(proxy);
  } finally {
    loop.stop();
    await proxy.stop();
  }
}
