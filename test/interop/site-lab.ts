// A home behind a real NAT, and a VPS that it joins with the commands that a user would type.
//
//   client ─────────── vps ──────────────────── nat ─────────────── home
//   203.0.113.2   203.0.113.1  198.51.100.1   198.51.100.2  192.168.1.1   192.168.1.2, and nginx on .10

import { createHash } from "node:crypto";
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { BASE_SPARES } from "../../src/model/constants.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { Router } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { link, slowLink, startHost, WITH_HOSTS } from "./namespaces.ts";
import { configureNginx } from "./servers.ts";

export const LAB_NEEDS = [
  "root",
  "binary",
  "unshare",
  "nsenter",
  "ip",
  "ss",
  "nft",
  "conntrack",
  "nginx",
  "curl",
];

export const CLIENT_IP = "203.0.113.2";
export const VPS_IP = "203.0.113.1";
export const NAT_IP = "198.51.100.2";
export const NGINX_IP = "192.168.1.10";

/** Each connection gets a random public port, and nothing comes in that home did not ask for. */
const NAT_RULES = `
  table ip box {
    chain postrouting {
      type nat hook postrouting priority srcnat
      oifname != "lan" masquerade random
    }
    chain forward {
      type filter hook forward priority filter; policy drop
      ct state established,related accept
      ct state new iifname "lan" accept
    }
    chain input {
      type filter hook input priority filter; policy drop
    }
  }`;

/** A host with a folder of its own, which holds its hosts file and sni-edge's files. */
async function startMachine(engine?: string) {
  const [host, dir] = [await startHost(), makeTempDir()];
  const inside = [...host.inside, ...WITH_HOSTS];
  const options = { cwd: dir, env: engine ? { SNI_EDGE_ENGINE: engine } : {} };
  const path = join(dir, "sni-edge.yaml");
  const setHosts = (text: string) => writeFileSync(join(dir, "hosts"), `${text}\n`);
  setHosts("");
  // With the kernel's own limits, the buffers on the way could hold a whole download that its client is not reading.
  await host.sh("echo 4096 131072 1048576 | tee /proc/sys/net/ipv4/tcp_rmem /proc/sys/net/ipv4/tcp_wmem");
  writeFileSync(join(dir, "resolv"), "nameserver 127.0.0.1\n");

  /** Runs a command, which must succeed, and gives its output. */
  async function cli(...args: string[]) {
    const { status, stdout, stderr } = await run([...inside, ...SNI_EDGE, ...args], options);
    if (status !== 0) throw new Error(`sni-edge ${args[0]} ended with ${status}: ${stderr}`);
    return stdout;
  }
  return {
    ...host,
    dir,
    path,
    setHosts,
    cli,
    start: (...command: string[]) => new Program([...inside, ...command], options),
    run: (...command: string[]) => run([...inside, ...command], options),
    startRouter: () => new Router({ dir, path }, { ...options, command: [...inside, ...SNI_EDGE] }).ready(),
    status: async () => JSON.parse(await cli("status", "--json")),
  };
}

/** Serves app.test on ports 443 and 80, to clients that send a PROXY header. `/file` is the file that it is given. */
async function startWebServer(home) {
  const { dir, command, certPath } = configureNginx(
    "app.test",
    `listen ${NGINX_IP}:443 ssl http2 proxy_protocol; listen ${NGINX_IP}:80 proxy_protocol;
    access_log access.log brief; root .;
    location = /file {}
    location / { return 200 "$uri is request $connection_requests\\n"; }`,
  );
  home.start(...command);
  await until("nginx to listen", () => existsSync(join(dir, "nginx.pid")));
  return {
    certPath,
    serveFile: (bytes: Buffer) => writeFileSync(join(dir, "file"), bytes),
    /** Waits until at least `count` requests are logged, and gives the client's address and the path of each. */
    requests: (count: number) =>
      until(`nginx to log ${count} requests`, () => {
        const lines = readFileSync(join(dir, "access.log"), "utf8").split("\n").slice(0, -1);
        return lines.length >= count && lines;
      }),
  };
}

/** The page that nginx gives for the first request of a connection. */
export const pageOf = (path: string): string => `${path} is request 1\n`;

export const digestOf = (bytes: Buffer): string => createHash("sha256").update(bytes).digest("hex");

/** The arguments of the `join` command that `site add` printed, without its `--allow`. */
export function joinArguments(output: string): string[] {
  const [, token] = /sni-edge join (\S+)/.exec(output) ?? [];
  if (!token) throw new Error(`there is no join command in: ${output}`);
  return ["join", token];
}

export interface LabOptions {
  vpsEngine?: string;
  homeEngine?: string;
  /** The number of workers at each end. */
  workers?: number;
  /** The round trip between the VPS and the NAT. */
  roundTripMs?: number;
  /** What the VPS listens on besides `https` and `web`. */
  listeners?: Record<string, object>;
  /** What home allows besides nginx's address. */
  allow?: string[];
  /** The NAT's settings under net.netfilter, without the `nf_conntrack_` that begins their names. */
  conntrack?: Record<string, number>;
}

/** Resolves once the site is up, with a route from https://app.test to nginx. */
export async function startLab({
  vpsEngine,
  homeEngine,
  workers = 1,
  roundTripMs,
  listeners,
  allow = [],
  conntrack = {},
}: LabOptions = {}) {
  const [client, vps, nat, home] = await Promise.all([
    startMachine(),
    startMachine(vpsEngine),
    startHost(),
    startMachine(homeEngine),
  ]);
  await link(vps, client, "203.0.113", "wan");
  if (roundTripMs) await slowLink(vps, nat, "198.51.100", "isp", roundTripMs / 2);
  else await link(vps, nat, "198.51.100", "isp");
  await link(nat, home, "192.168.1", "lan");
  await home.sh(`ip address add ${NGINX_IP}/24 dev eth0`);
  await nat.sh(`nft '${NAT_RULES}'; echo 1 >/proc/sys/net/ipv4/ip_forward`);
  for (const [name, value] of Object.entries(conntrack))
    await nat.sh(`echo ${value} >/proc/sys/net/netfilter/nf_conntrack_${name}`);
  client.setHosts(`${VPS_IP} app.test nas.test db.test`);
  home.setHosts(`${VPS_IP} vps.test\n${NGINX_IP} nas.lan`);
  const nginx = await startWebServer(home);

  const settings = stringify({ workers, log: { format: "json" } });
  const allListeners = { https: 443, web: { listen: 80, protocol: "http" }, ...listeners };
  writeFileSync(vps.path, stringify({ listeners: allListeners, routes: [] }) + settings);
  const router = await vps.startRouter();
  const invitation = await vps.cli("site", "add", "home", "--address", "vps.test:443");
  const addRoute = (...args: string[]) => vps.cli("route", "add", ...args, "--via", "site:home");
  const addWebRoute = (...args: string[]) => addRoute(...args, "--proxy-protocol", "v2");

  await home.cli(...joinArguments(invitation), ...[NGINX_IP, ...allow].flatMap((it) => ["--allow", it]));
  appendFileSync(home.path, settings);
  const site = await home.startRouter();
  await router.nextEvent(`site home is up, from ${NAT_IP}:`);
  await addWebRoute("app.test", `${NGINX_IP}:443`);

  /** The inode of each connection that the VPS has from home. */
  async function listSiteSockets(): Promise<string[]> {
    const sockets = await vps.sh("ss --tcp --extended state established dst 198.51.100.0/24");
    return sockets.match(/ino:[1-9]\d*/g) ?? [];
  }
  await until("the spares", async () => (await listSiteSockets()).length > BASE_SPARES);

  const startCurl = (...args: string[]) =>
    client.start("curl", "-q", "-sS", "--cacert", nginx.certPath, ...args);
  /** Gives the page, or else curl's error. */
  async function fetchPage(...args: string[]) {
    const curl = startCurl(...args);
    await curl.exited();
    return curl.stdout + curl.stderr;
  }

  /** Starts a download of `/file` that goes only as fast as the test reads it. */
  async function startHeldDownload() {
    const fifo = join(makeTempDir(), "fifo");
    await run(["mkfifo", fifo]);
    return { fifo, curl: startCurl("--http1.1", "-o", fifo, "https://app.test/file") };
  }
  return {
    client,
    vps,
    nat,
    home,
    nginx,
    router,
    site,
    addRoute,
    addWebRoute,
    startCurl,
    fetchPage,
    startHeldDownload,
    listSiteSockets,
  };
}
