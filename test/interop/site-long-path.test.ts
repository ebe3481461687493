// A site that is far from its router.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { defer } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";
import { CLIENT_IP, digestOf, LAB_NEEDS, NGINX_IP, pageOf, startLab, VPS_IP } from "./site-lab.ts";

const MB = 2 ** 20;
const inLab = needs(...LAB_NEEDS);

inLab("each download has a TCP connection of its own, so a stalled one holds up no other", async () => {
  // The NAT counts each connection's bytes, and remembers those that have closed.
  const lab = await startLab({ roundTripMs: 50, conntrack: { acct: 1, tcp_timeout_close: 120 } });
  const { client, nat, home, nginx, fetchPage } = lab;
  const file = randomBytes(32 * MB);
  nginx.serveFile(file);
  const stalled = await lab.startHeldDownload();
  await until("the stall to reach home", async () => {
    await sleep(100);
    return (await home.sh(`ss --tcp --options dst ${VPS_IP}`)).includes("persist");
  });

  await Promise.all(
    ["a", "b"].map(async (name) => {
      expect(await fetchPage("-o", name, "https://app.test/file")).toBe("");
      expect(digestOf(readFileSync(join(client.dir, name)))).toBe(digestOf(file));
    }),
  );
  expect(stalled.curl.status).toBeUndefined();
  expect(digestOf(Buffer.concat(await createReadStream(stalled.fifo).toArray()))).toBe(digestOf(file));

  const flows = [...(await nat.sh("conntrack --dump")).matchAll(/^tcp .*? bytes=(\d+)/gm)];
  expect(flows.map(([, sent]) => Math.floor(Number(sent) / file.length)).filter(Boolean)).toEqual([1, 1, 1]);
});

inLab("a request and its response each cross the NAT without waiting for the other direction", async () => {
  const { nat, nginx, addWebRoute, startCurl } = await startLab({ roundTripMs: 50 });
  await addWebRoute("nas.test", `${NGINX_IP}:80`, "--listener", "web");
  const dropOnly = (direction: string) =>
    nat.sh(`nft 'add table ip gate; flush table ip gate
      table ip gate { chain forward { type filter hook forward priority filter; ${direction} "lan" drop; }; }'`);

  await dropOnly("iifname");
  const curl = startCurl("http://nas.test/one-way");
  expect(await nginx.requests(1)).toEqual([`${CLIENT_IP} /one-way`]);
  await dropOnly("oifname");
  await curl.exited();
  expect(curl.stdout).toBe(pageOf("/one-way"));
});

/** Keeps three new clients under way until it is stopped, and then gives what each of them got. */
function startClientStream({ fetchPage }) {
  const pages = new Map<string, string>();
  let [count, isStopped] = [0, false];
  async function keepAsking(origin: string, ...flags: string[]) {
    while (!isStopped) {
      const path = `/client-${count++}`;
      pages.set(path, await fetchPage(...flags, origin + path));
    }
  }
  // The router may send a hello or a GET again, but never a POST.
  const loops = [
    keepAsking("https://app.test"),
    keepAsking("http://nas.test"),
    keepAsking("http://nas.test", "--data", "once"),
  ];
  defer(() => (isStopped = true));
  return {
    async waitForMore() {
      const target = pages.size + 6;
      await until("more clients", () => pages.size >= target);
    },
    async stop() {
      isStopped = true;
      await Promise.all(loops);
      return pages;
    },
  };
}

/** Reads slowly until it is told to finish, so that both relays hold bytes all the while. */
function readSlowly(fifo: string) {
  let isHurried = false;
  async function read() {
    const chunks = [];
    for await (const chunk of createReadStream(fifo, { highWaterMark: 16_384 })) {
      chunks.push(chunk);
      if (!isHurried) await sleep(100);
    }
    return Buffer.concat(chunks);
  }
  const bytes = read();
  return () => {
    isHurried = true;
    return bytes;
  };
}

for (const [where, ends] of [
  ["the VPS", ["vps"]],
  ["home", ["home"]],
  ["both ends at once", ["vps", "home"]],
] as const) {
  inLab(`reloads and upgrades at ${where} fail no client, and repeat no request`, async () => {
    const lab = await startLab({ roundTripMs: 50, workers: 2 });
    const file = randomBytes(32 * MB);
    lab.nginx.serveFile(file);
    await lab.addWebRoute("nas.test", `${NGINX_IP}:80`, "--listener", "web");
    const finishDownload = readSlowly((await lab.startHeldDownload()).fifo);
    const clients = startClientStream(lab);
    await clients.waitForMore();
    for (const command of ["reload", "upgrade", "upgrade", "reload", "upgrade"]) {
      await Promise.all(ends.map((end) => lab[end].cli(command)));
      await clients.waitForMore();
    }

    const pages = await clients.stop();
    expect([...pages].filter(([path, page]) => page !== pageOf(path))).toEqual([]);
    // The download is still crossing the NAT, since nginx logs a request once it has sent the response.
    expect((await lab.nginx.requests(pages.size)).sort()).toEqual(
      [...pages.keys()].map((path) => `${CLIENT_IP} ${path}`).sort(),
    );
    expect(digestOf(await finishDownload())).toBe(digestOf(file));
    for (const end of ends) expect((await lab[end].status()).upgrades).toBe(3);
  });
}
