// Hosts of the test's own: network namespaces that last as long as a process does, joined by veth pairs.
import { readlinkSync } from "node:fs";
import { join } from "node:path";
import { Program, run } from "../support/program.ts";
import { until } from "../support/until.ts";

/** Goes before a command to have it resolve names by the files `hosts` and `resolv` in its folder. */
export const WITH_HOSTS = [
  "unshare",
  "--mount",
  "sh",
  "-ec",
  'mount --bind hosts /etc/hosts; mount --bind resolv /etc/resolv.conf; exec "$@"',
  "sh",
];

export async function startHost() {
  const { pid } = new Program(["unshare", "--net", "sleep", "3600"]);
  await until(
    "the namespace",
    () => readlinkSync(`/proc/${pid}/ns/net`) !== readlinkSync("/proc/self/ns/net"),
  );
  /** Goes before a command to run it there. */
  const inside = ["nsenter", `--target=${pid}`, "--net"];
  async function sh(script: string) {
    const { status, stdout, stderr } = await run([...inside, "sh", "-ec", script]);
    if (status !== 0) throw new Error(`${script}: ${stderr}`);
    return stdout;
  }
  await sh("ip link set lo up");
  return { pid, inside, sh };
}

/** Gives `near` the address NETWORK.1 and `far` NETWORK.2, with its default route through `near`. */
export async function link(near, far, network: string, device: string) {
  await near.sh(`ip link add ${device} type veth peer name eth0 netns ${far.pid}
    ip address add ${network}.1/24 dev ${device}; ip link set ${device} up`);
  await far.sh(
    `ip address add ${network}.2/24 dev eth0; ip link set eth0 up; ip route add default via ${network}.1`,
  );
}

/** As `link`, with `delayMs` of delay each way and an MTU of 1280, as in a tunnel. */
export async function slowLink(near, far, network: string, device: string, delayMs = 10) {
  const line = new Program([
    ...near.inside,
    process.execPath,
    join(import.meta.dirname, "delay-line.ts"),
    device,
    "far",
    String(delayMs),
  ]);
  await until("the delay line", () => line.stdout);
  const up = (name, host) =>
    `ip address add ${network}.${host}/24 dev ${name}; ip link set ${name} mtu 1280 up`;
  await near.sh(`ip link set far netns ${far.pid}; ${up(device, 1)}`);
  await far.sh(`${up("far", 2)}; ip route add default via ${network}.1`);
}

/** A client at 10.1.0.2, a server at 10.2.0.2, and the edge between them. */
export async function startHosts(connect = link) {
  const [edge, client, server] = [await startHost(), await startHost(), await startHost()];
  await connect(edge, client, "10.1.0", "wan");
  await connect(edge, server, "10.2.0", "lan");
  return { edge, client, server };
}

/** As `startHosts`, with a web server that runs `handler`, given as source. */
export async function startNetwork(handler: string, connect = link) {
  const { edge, client, server } = await startHosts(connect);
  const script = `require("node:http").createServer(${handler}).listen(80, "10.2.0.2", () => console.log("up"))`;
  const backend = new Program([...server.inside, process.execPath, "-e", script]);
  await until("the backend", () => backend.stdout);
  return { edge, client };
}
