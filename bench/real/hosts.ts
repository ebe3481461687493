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
export const ROUND_TRIP_MS = 20;

/** Otherwise closed connections would use up the ports, and finding a free one would cost more than any proxy. */
const REUSE_PORTS = "sysctl -w net.ipv4.tcp_tw_reuse=1";
const DELAY_LINE = join(import.meta.dirname, "../../test/interop/delay-line.ts");

export class Host extends Program {
  /** Goes before a command to run it there. */
  readonly inside = ["nsenter", `--target=${this.pid}`, "--net", "--mount", "--wd=."];
  /** The edge has NETWORK.1, and this host NETWORK.2. */
  private readonly network: string;
  /** The edge's end of the link. */
  private readonly device: string;
  private delayLine: Program | undefined;

  private constructor(network: string, device: string) {
    super(["unshare", "--net", "--mount", "sleep", "infinity"], {
      hosts: `${EDGE_IP} ${ROUTED_NAME}\n${SERVER_IP} ${DIRECT_NAME}\n`,
    });
    this.network = network;
    this.device = device;
  }

  /** The link has an MTU of 1500. It is a veth pair, or if `delayed`, a process that holds each packet back. */
  static async start(network: string, device: string, delayed = false): Promise<Host> {
    const host = new Host(network, device);
    await host.started(() => readlinkSync(`/proc/${host.pid}/exe`).endsWith("sleep"));
    if (delayed) {
      const line = new Program([process.execPath, DELAY_LINE, device, "eth0", String(ROUND_TRIP_MS / 2)]);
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
    await this.delayLine?.stop();
    await super.stop();
  }
}
