// compare.ts COUNT COMMAND…: on each of COUNT machines, has both libc and a router look up the same names.
// It replaces files in /etc and the host name, so it must run in namespaces of its own. Prints JSON.
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { $ } from "bun";
import { makeMachines, NAMES } from "./machines.ts";
import { serveNames } from "./name-server.ts";

const [count, ...command] = process.argv.slice(2);
const FIRST_PORT = 8000;
const BACKEND_PORT = 9000;

if (process.pid !== 1) throw new Error("this must be started by unshare, in namespaces of its own");
await $`sh -ec ${`ip link set lo up; ip link add wire type veth peer name far; ip link set wire up; ip link set far up
  ip address add 10.0.0.1/24 dev wire; ip address add fe80::53/64 dev wire nodad; ip address add fd00::53/64 dev wire nodad
  ip -6 route add local fd00:7::/64 dev lo; mount -t tmpfs none /run`}`;
const [{ ifindex }] = await $`ip -json link show wire`.json();
for (const file of ["resolv.conf", "hosts", "nsswitch.conf", "host.conf"]) {
  writeFileSync(file, file === "host.conf" ? "multi on\n" : "");
  if (existsSync(`/etc/${file}`)) await $`mount --bind ${file} /etc/${file}`;
}
for (const ip of ["127.0.0.53", "127.0.0.1", "::1", "fd00::53", "fe80::53%wire"]) serveNames(ip);
createServer((socket) => socket.end(socket.localAddress.replace("::ffff:", ""))).listen(BACKEND_PORT, "::");

writeFileSync(
  "sni-edge.yaml",
  JSON.stringify({
    listeners: Object.fromEntries(
      NAMES.map((_, at) => [`n${at}`, { listen: FIRST_PORT + at, protocol: "tcp" }]),
    ),
    routes: NAMES.map((name, at) => ({ listeners: `n${at}`, to: `${name}:${BACKEND_PORT}` })),
    log: { access: false },
  }),
);
const router = Bun.spawn([...command, "run", "--no-tui"]);
const log = router.stdout.pipeThrough(new TextDecoderStream()).getReader();
async function logged(word) {
  for (let seen = ""; !seen.includes(word); ) {
    const { done, value } = await log.read();
    if (done) throw new Error(`the router ended: ${seen}`);
    seen += value;
  }
}

async function askRouter(at) {
  const socket = connect(FIRST_PORT + at, "127.0.0.1");
  await once(socket, "connect");
  return text(socket).catch(() => "");
}

/** Those of the family that the router prefers. */
async function askLibc(name) {
  const ips = (await $`getent ahosts ${name}`.nothrow().text()).match(/^\S+(?= +STREAM)/gm) ?? [""];
  return ips.some((ip) => ip.includes(".")) ? ips.filter((ip) => ip.includes(".")) : ips;
}

const tally = { found: 0, missing: 0, differences: [] };
try {
  await logged("ready");
  for (const machine of await makeMachines(Number(count))) {
    await $`hostname ${machine.hostname}`;
    writeFileSync("resolv.conf", machine.resolvConf.replaceAll("NUMBER", ifindex));
    writeFileSync("hosts", machine.hosts);
    writeFileSync("nsswitch.conf", `hosts: ${machine.nsswitch}\n`);
    router.kill("SIGHUP");
    await logged("reloaded");
    const ours = await Promise.all(NAMES.map((_, at) => askRouter(at)));
    const libc = await Promise.all(NAMES.map(askLibc));
    for (const [at, name] of NAMES.entries()) {
      const theirs = libc[at];
      if (theirs.includes(ours[at])) tally[ours[at] === "" ? "missing" : "found"]++;
      else tally.differences.push({ name, libc: theirs, router: ours[at], ...machine });
    }
  }
} finally {
  router.kill("SIGKILL");
}
console.log(JSON.stringify(tally));
process.exit();
