// The ways from a port on the VPS, which is the benchmark's own network, to nginx at home.
import { execFileSync } from "node:child_process";
import { appendFileSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BINARY, SPLICING_HAPROXY } from "../contenders.ts";
import { ROUTED_NAME } from "../load/workloads.ts";
import { type CongestionControl, sh } from "../network.ts";
import { PROXY_CORE } from "../processes.ts";
import { Program } from "../program.ts";
import { nextPorts, RunningProxy } from "../proxy.ts";
import { type Delay, EDGE_IP, Host } from "../real/hosts.ts";
import { HTTPS_PORT, type Lab, type Target } from "../real/lab.ts";
import { loginFlags, sshdCommand } from "../real/ssh.ts";

/** The link's 1500 bytes, less the headers of IPv4, UDP and WireGuard. */
const WIREGUARD_MTU = 1440;
const WIREGUARD_VPS_IP = "10.9.0.1";
const WIREGUARD_HOME_IP = "10.9.0.2";
const PINNED = ["taskset", "-c", String(PROXY_CORE)];
/** Gives a program an empty /run, so that it leaves no control socket behind if it is killed. */
const WITH_OWN_RUN = ["unshare", "--mount", "sh", "-ec", 'mount -t tmpfs tmpfs /run; exec "$@"', "sh"];

export interface Tunnel extends Target {
  /** Its programs at each end. The direct path has none. */
  onVps: Program[];
  atHome: Program[];
}

/** Where a tunnel is to be set up. */
export interface Ends {
  lab: Lab;
  home: Host;
  control: CongestionControl;
}

/** The VPS's kernel forwards the packets, as if home had a public address. */
async function startDirect({ home }: Ends): Promise<Tunnel> {
  return { name: home.ip, port: HTTPS_PORT, onVps: [], atHome: [] };
}

/** With the commands that a user would type. All is at its default, health check included, but the access logs. */
async function startSite({ lab, home }: Ends): Promise<Tunnel> {
  const port = nextPorts().front;
  const [address, backend] = [`${EDGE_IP}:${port}`, `${home.ip}:${HTTPS_PORT}`];
  const newFile = (): string => join(mkdtempSync(join(lab.files, "config-")), "sni-edge.yaml");
  const [vpsFile, homeFile] = [newFile(), newFile()];
  const cli = (file: string, ...args: string[]): string =>
    execFileSync(BINARY, [...args, "-c", file], { encoding: "utf8", stdio: "pipe" });

  writeFileSync(vpsFile, `listeners:\n  front: { listen: "${address}", protocol: tls }\n`);
  const token = /sni-edge join (\S+)/.exec(cli(vpsFile, "site", "add", "home", "--address", address))?.[1];
  if (!token) throw new Error("`site add` printed no `join` command");
  cli(vpsFile, "route", "add", ROUTED_NAME, backend, "--via", "site:home");
  cli(homeFile, "join", token, "--allow", backend);
  for (const file of [vpsFile, homeFile]) appendFileSync(file, "log: { access: false }\n");

  const run = [...PINNED, ...WITH_OWN_RUN, BINARY, "run", "--no-tui", "-c"];
  const router = await new Program([...run, vpsFile]).listening(port);
  const site = new Program([...home.inside, ...run, homeFile]);
  await site.started(() => router.output.includes("site home is up"));
  return { name: ROUTED_NAME, port, onVps: [router], atHome: [site] };
}

/** It reads no server name, so it has less to do than the others. */
async function startSsh({ lab, home }: Ends): Promise<Tunnel> {
  const { front: port, back: sshPort } = nextPorts();
  // In a PID namespace, sshd's process for the session ends with sshd, even if the benchmark is interrupted.
  const sshd = new Program([
    ...[...PINNED, "unshare", "--pid", "--kill-child", ...sshdCommand(lab, `${EDGE_IP}:${sshPort}`)],
    ...["-o", "GatewayPorts=clientspecified"],
  ]);
  await sshd.listening(sshPort);
  const ssh = new Program([
    ...[...home.inside, ...PINNED, "ssh", ...loginFlags(lab, { name: EDGE_IP, port: sshPort })],
    ...["-o", "Compression=no", "-R", `${EDGE_IP}:${port}:${home.ip}:${HTTPS_PORT}`],
    // With a terminal, both ends set TCP_NODELAY. With -N, Nagle's algorithm costs each client a round trip more.
    ...["-tt", EDGE_IP, "exec sleep infinity"],
  ]);
  await sshd.listening(port);
  return { name: ROUTED_NAME, port, onVps: [sshd], atHome: [ssh] };
}

function makeWireGuardKeys(): { privateKey: string; publicKey: string } {
  const privateKey = execFileSync("wg", ["genkey"], { encoding: "utf8" }).trim();
  const publicKey = execFileSync("wg", ["pubkey"], { encoding: "utf8", input: privateKey }).trim();
  return { privateKey, publicKey };
}

/** Makes the device `wg`. It is wireguard-go's tun device even where the kernel has WireGuard. */
async function startWireGuard(inside: string[], config: string): Promise<Program> {
  // It logs handshakes, which tell when it is ready, and nothing for each packet.
  const command = ["env", "LOG_LEVEL=verbose", "wireguard-go", "--foreground", "wg"];
  const program = new Program([...inside, ...PINNED, ...WITH_OWN_RUN, ...command], { config });
  await program.started(() => program.output.includes("UAPI listener started"));
  const beside = ["nsenter", `--target=${program.pid}`, "--net", "--mount", "--wd"];
  sh(`wg setconf wg config; ip link set wg mtu ${WIREGUARD_MTU} up`, beside);
  return program;
}

async function startHaproxyOverWireGuard({ home, control }: Ends): Promise<Tunnel> {
  const { front: port, back: udpPort } = nextPorts();
  const [vpsKeys, homeKeys] = [makeWireGuardKeys(), makeWireGuardKeys()];
  const vpsEnd = await startWireGuard(
    [],
    `[Interface]\nPrivateKey=${vpsKeys.privateKey}\nListenPort=${udpPort}
[Peer]\nPublicKey=${homeKeys.publicKey}\nAllowedIPs=${WIREGUARD_HOME_IP}\n`,
  );
  const homeEnd = await startWireGuard(
    home.inside,
    `[Interface]\nPrivateKey=${homeKeys.privateKey}
[Peer]\nPublicKey=${vpsKeys.publicKey}\nAllowedIPs=${WIREGUARD_VPS_IP}
Endpoint=${EDGE_IP}:${udpPort}\nPersistentKeepalive=25\n`,
  );
  const connect = (own: string, other: string): string =>
    `ip address add ${own} dev wg; ip route add ${other} dev wg congctl ${control}`;
  sh(connect(WIREGUARD_VPS_IP, WIREGUARD_HOME_IP));
  sh(connect(WIREGUARD_HOME_IP, WIREGUARD_VPS_IP), home.inside);
  await vpsEnd.started(() => vpsEnd.output.includes("Receiving keepalive packet"));
  const haproxy = await new RunningProxy(SPLICING_HAPROXY, {
    protocol: "tls",
    listen: `${EDGE_IP}:${port}`,
    backend: `${WIREGUARD_HOME_IP}:${HTTPS_PORT}`,
  }).listening(port);
  return { name: ROUTED_NAME, port, onVps: [haproxy, vpsEnd], atHome: [homeEnd] };
}

/** In the order of the table's columns: the direct path, ours, and then the peers. */
export const TUNNELS: Record<string, (ends: Ends) => Promise<Tunnel>> = {
  Direct: startDirect,
  "sni-edge": startSite,
  "ssh -R": startSsh,
  "HAProxy, wireguard-go": startHaproxyOverWireGuard,
};

/** Starts nginx and every tunnel on a new host, and ends them all after `use`. */
export async function withTunnels<T>(
  lab: Lab,
  control: CongestionControl,
  delay: Delay | undefined,
  use: (tunnels: Tunnel[]) => Promise<T>,
): Promise<T> {
  const home = await Host.start("10.4.0", "home", delay);
  home.setControl(control);
  // The site and ssh reach nginx over loopback.
  sh(
    `ip link set lo up; ip route replace local ${home.ip} dev eth0 table local congctl ${control}`,
    home.inside,
  );
  const nginx = await lab.startNginx(home);
  const tunnels: Tunnel[] = [];
  for (const start of Object.values(TUNNELS)) tunnels.push(await start({ lab, home, control }));
  const result = await use(tunnels);
  for (const program of [...tunnels.flatMap(programsOf), nginx]) await program.stop();
  await home.stop();
  return result;
}

export const programsOf = ({ atHome, onVps }: Tunnel): Program[] => [...atHome, ...onVps];
