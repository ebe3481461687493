import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { consult } from "../doctor/support.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile } from "../support/router.ts";
import { needs } from "./needs.ts";
import { startNginx } from "./servers.ts";

needs("nginx")("the doctor finds a PROXY mismatch with nginx, either way", async () => {
  const [plain, proxied] = [
    await startNginx("plain.test"),
    await startNginx("proxied.test", { proxyProtocol: true }),
  ];
  const routes = (first, second) => `
    routes:
      - { host: plain.test, to: ${plain.address} ${first} }
      - { host: proxied.test, to: ${proxied.address} ${second} }
  `;
  for (const setting of [", proxy_protocol: v1", ", proxy_protocol: v2"]) {
    const [right, wrong] = await Promise.all([consult(routes("", setting)), consult(routes(setting, ""))]);
    expect(right.summary).toEqual([]);
    expect(wrong.summary).toEqual(["fault proxy_protocol plain.test", "fault proxy_protocol proxied.test"]);
  }
});

needs("root", "setpriv")("the doctor says whether a low port may be bound", async () => {
  const file = await ConfigFile.create("listeners: { https: 127.0.0.1:443 }\nroutes: []");
  const doctor = [...SNI_EDGE, "doctor", "-c", file.path];
  const isPrivileged = Number(readFileSync("/proc/sys/net/ipv4/ip_unprivileged_port_start", "utf8")) > 443;
  const { stdout } = await run(["setpriv", "--bounding-set=-net_bind_service", "--inh-caps=-all", ...doctor]);
  expect(/FAULT +this user may not bind port 443/.test(stdout)).toBe(isPrivileged);
  expect((await run(doctor)).status).toBe(0);
});
