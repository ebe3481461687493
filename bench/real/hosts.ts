// A client's host and a server's, each a network namespace that is linked to the benchmark's own: the edge.
import { readlinkSync } from "node:fs";
import { join } from "node:path";
import { ROUTED_NAME } from "../load/workloads.ts";
import { type CongestionControl, sh } from "../network.ts";
import { Program } from "../program.ts";

export const EDGE_IP = "10.1.0.1";
export const SERVER_IP = "10.2.0.2";
/** The server's own name. The edge's kernel forwards its packets, with no proxy. */
export const DIRECT_NAME = "direct.bench.test";

/** A long link. */
export interface Delay {
  roundTripMs: number;
  /** More of the delay line's flags. */
  flags?: string[];
}

/** Otherwise closed connections would use up the ports, and finding a free one would cost more than any proxy. */
const REUSE_PORTS = "sysctl -w net.ipv4.tcp_tw_reuse=1";
const DELAY_LINE = join(import.meta.dirname, "../../test/interop/delay-line.ts");

export class Host extends Program {
  /** Goes before a command to run it there. */
  readonly inside = ["nsenter", `--target=${this.pid}`, "--net", "--mount", "--wd=."];
  readonly ip: string;
  /** The edge has NETWORK.1, and this host NETWORK.2. */
  private readonly network: string;
  /** The edge's end of the link. */
  private readonly device: string;
  private delayLine: Program | undefined;

  private constructor(network: string, device: string) {
    super(["unshare", "--net", "--mount", "sleep", "infinity"], {
      hosts: `${EDGE_IP} ${ROUTED_NAME}\n${SERVER_IP} ${DIRECT_NAME}\n`,
    });
    this.ip = `${network}.2`;
    this.network = network;
    this.device = device;
  }

  /** The link has an MTU of 1500. It is a veth pair, or with a `delay`, a process that holds each packet back. */
  static async start(network: string, device: string, delay?: Delay): Promise<Host> {
    const host = new Host(network, device);
    await host.started(() => readlinkSync(`/proc/${host.pid}/exe`).endsWith("sleep"));
    if (delay) {
      const { roundTripMs, flags = [] } = delay;
      // A late packet looks like congestion to its sender, so the line goes before others on its core.
      const command = ["nice", "-n", "-20", process.execPath, DELAY_LINE];
      const line = new Program([...command, device, "eth0", `${roundTripMs / 2}`, ...flags]);
      host.delayLine = await line.started(() => line.output !== "");
    } else sh(`ip link add ${device} type veth peer name eth0`);
    const up = (name: string, number: number): string =>
      `ip address add ${network}.${number}/24 dev ${name} noprefixroute; ip link set ${name} up`;
    sh(
      `ip link set eth0 netns ${host.pid}; ${up(device, 1)}; sysctl -w net.ipv4.ip_forward=1; ${REUSE_PORTS}`,
    );
    sh(`${up("eth0", 2)}; ${REUSE_PORTS}; mount --bind ${host.directory}/hosts /etc/hosts`, host.inside);
    host.setControl("cubic");
    return host;
  }

  /** For both ends of its link. */
  setControl(control: CongestionControl): void {
    sh(`ip route replace ${this.network}.0/24 dev ${this.device} congctl ${control}`);
    sh(`ip route replace default via ${this.network}.1 dev eth0 onlink congctl ${control}`, this.inside);
  }

  override async stop(): Promise<void> {
    // The kernel would remove a veth pair too, but only some time later.
    if (this.delayLine) await this.delayLine.stop();
    else sh(`ip link delete ${this.device}`);
    await super.stop();
  }
}
