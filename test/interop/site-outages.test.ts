// What NATs, internet providers and a VPS do to a link.
import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { parseDocument } from "yaml";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";
import { CLIENT_IP, LAB_NEEDS, NAT_IP, pageOf, startLab, VPS_IP } from "./site-lab.ts";

const inLab = needs(...LAB_NEEDS);

/** The manual promises this. */
const BACK_WITHIN_MS = 15_000;

/** Health checks use up spares, so they would find the dead ones before a client does. */
async function startUncheckedLab(conntrack: Record<string, number>) {
  const lab = await startLab({ conntrack });
  const file = parseDocument(readFileSync(lab.vps.path, "utf8"));
  file.setIn(["routes", 0, "health"], false);
  writeFileSync(lab.vps.path, String(file));
  await lab.vps.cli("reload");
  return lab;
}

async function expectServedOnce({ nginx, fetchPage }, path: string) {
  expect(await fetchPage(`https://app.test${path}`)).toBe(pageOf(path));
  await until("nginx to log it", async () => (await nginx.requests(1)).some((line) => line.endsWith(path)));
  expect((await nginx.requests(1)).filter((line) => line.endsWith(path))).toEqual([`${CLIENT_IP} ${path}`]);
}

/** Waits for a new link from `ip` to take the place of the old one, with all of its sockets. */
async function expectNewLink(lab, ip: string, oldSockets: string[], since = Date.now()) {
  const { time } = await lab.router.nextEvent(`site home is up, from ${ip}:`);
  expect(Date.parse(time) - since).toBeLessThan(BACK_WITHIN_MS);
  await expectServedOnce(lab, "/back");
  expect((await lab.listSiteSockets()).filter((inode) => oldSockets.includes(inode))).toEqual([]);
  expect((await lab.vps.status()).sites).toMatchObject([{ state: "up", links: 2, warning: null }]);
}

// With tcp_loose, a packet from home that the NAT does not know leaves from a new port, and the VPS resets it.
for (const [manner, tcp_loose] of [
  ["drops their packets", 0],
  ["gives them new ports", 1],
] as const) {
  inLab(`the next client is served after a NAT forgets all connections and ${manner}`, async () => {
    const lab = await startUncheckedLab({ tcp_loose });
    await lab.nat.sh("conntrack --flush");
    await expectServedOnce(lab, "/next");
  });
}

inLab("the next client is served after a NAT's short timeout ends the spares, but not the link", async () => {
  const lab = await startUncheckedLab({ tcp_loose: 0, tcp_timeout_established: 6 });
  await until("the NAT to know only the control link", async () => {
    await sleep(500);
    return (await lab.nat.sh("conntrack --dump --proto tcp --state ESTABLISHED | wc -l")) === "1\n";
  });
  await expectServedOnce(lab, "/next");
  expect((await lab.vps.status()).sites).toMatchObject([{ state: "up", links: 1 }]);
});

inLab(
  "a site comes back after its public address changes, and a client from before is not left hanging",
  async () => {
    const [lab, newIp] = [await startLab(), "198.51.100.77"];
    lab.nginx.serveFile(Buffer.alloc(20_000_000));
    const { fifo, curl } = await lab.startHeldDownload();
    await until("the download", async () => (await lab.vps.status()).sites[0].bytes_down > 100_000);
    const oldSockets = await lab.listSiteSockets();
    await lab.nat.sh(`ip address del ${NAT_IP}/24 dev eth0; ip address add ${newIp}/24 dev eth0
    ip route add default via 198.51.100.1`);
    const since = Date.now();
    lab.client.start("dd", `if=${fifo}`, "of=/dev/null");
    expect(await lab.router.nextConnection({ site: "home" })).toMatchObject({ reason: "backend_reset" });
    expect(await curl.exited()).not.toBe(0);
    await expectNewLink(lab, newIp, oldSockets, since);
  },
);

// The first ends before either end has given the link up, and the second after both have.
for (const seconds of [3, 14]) {
  inLab(`a site comes back after its NAT takes ${seconds} seconds to reboot`, async () => {
    const lab = await startLab({ conntrack: { tcp_loose: 0 } });
    const oldSockets = await lab.listSiteSockets();
    await lab.nat.sh("ip link set eth0 down; ip link set lan down; conntrack --flush");
    await sleep(seconds * 1000);
    await lab.nat.sh("ip link set eth0 up; ip link set lan up; ip route add default via 198.51.100.1");
    await expectNewLink(lab, NAT_IP, oldSockets);
  });
}

for (const signal of ["SIGTERM", "SIGKILL"] as const) {
  inLab(`a site comes back to a router that restarts after ${signal}`, async () => {
    const lab = await startLab();
    lab.router.signal(signal);
    await lab.router.exited();
    await lab.site.nextEvent(/^router \S+ is down: /);
    await (await lab.vps.startRouter()).nextEvent("site home is up");
    await expectServedOnce(lab, "/back");
  });
}

inLab("a site follows its router's name to a new address, while the old one stays silent", async () => {
  const [lab, newIp] = [await startLab(), "203.0.113.77"];
  await lab.vps.sh(`ip address add ${newIp}/32 dev wan
    nft 'table ip moved { chain input { type filter hook input priority filter; ip daddr ${VPS_IP} drop; }; }'`);
  lab.client.setHosts(`${newIp} app.test`);
  lab.home.setHosts(`${newIp} vps.test`);
  await lab.router.nextEvent("site home is up");
  await expectServedOnce(lab, "/moved");
});
