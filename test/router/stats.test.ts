import { expect } from "bun:test";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { askHttp, hold, httpRequest, reach } from "../support/clients.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

async function startStats(keys = "", moreRoutes = "") {
  const [backend, port] = [await startBackend("app"), await freePort()];
  const yaml = (inner: string) =>
    `stats: { listen: "127.0.0.1:${port}", ${inner} }\nroutes:\n  - { host: "*.a.test", to: ${backend.address} }\n${moreRoutes}`;
  const router = await startRouter(yaml(keys));
  const get = (path: string, login?: string, method = "GET") =>
    fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      headers: login === undefined ? {} : { authorization: `Basic ${Buffer.from(login).toString("base64")}` },
    });
  return { router, backend, port, yaml, get, text: async (path: string) => (await get(path)).text() };
}

scenario("each format counts by route and backend, and none repeats a client's name", async () => {
  const { router, backend, text } = await startStats();
  for (const name of ["chosen.a.test", "chosen.b.test"]) {
    await reach(router.port, name);
    await router.nextConnection({ name });
  }
  await until("the first probe", async () =>
    (await text("/metrics")).includes(`backend_up{backend="${backend.address}"} 1`),
  );
  const [metrics, csv, page] = await Promise.all(["/metrics", "/stats;csv", "/stats"].map(text));
  expect(metrics.split("\n")).toEqual(
    expect.arrayContaining([
      "sni_edge_connections_total 2",
      'sni_edge_listener_refused_total{listener="https"} 1',
      'sni_edge_route_connections_total{route="*.a.test"} 1',
      `sni_edge_backend_down_bytes_total{backend="${backend.address}"} 4`,
    ]),
  );
  expect(csv).toMatch(new RegExp(`^\\*.a.test,${backend.address},,,0,,,1,\\d+,4,0,,,0,,,,UP$`, "m"));
  expect(await text("/stats/;csv;norefresh")).toBe(csv);
  expect(page).toContain(backend.address);
  expect(await text("/")).toContain('http-equiv="refresh"');
  expect(metrics + csv + page).not.toContain("chosen");
});

scenario("a password guards all but /healthz, changes with a reload, and is never logged", async () => {
  const { router, yaml, get } = await startStats('password: "sé:same"');
  for (const path of ["/stats", "/stats;csv", "/metrics", "/stats;csv/../healthz/../metrics", "/nothing"]) {
    for (const login of [undefined, "", "admin:", "admin:sé", "root:sé:same"])
      expect((await get(path, login)).status).toBe(401);
  }
  expect((await get("/stats")).headers.get("www-authenticate")).toStartWith("Basic ");
  expect((await get("/healthz")).status).toBe(200);
  expect((await get("/metrics", "admin:sé:same")).status).toBe(200);
  expect((await get("/nothing", "admin:sé:same")).status).toBe(404);
  expect((await get("/stats", "admin:sé:same", "POST")).status).toBe(405);
  expect(await (await get("/stats", "admin:sé:same", "HEAD")).text()).toBe("");
  await router.nextEvent("wrong password for the statistics from 127.0.0.1");
  await router.reload(yaml("password: other"));
  expect((await get("/metrics", "admin:sé:same")).status).toBe(401);
  expect((await get("/metrics", "admin:other")).status).toBe(200);
  expect(router.stdout).not.toContain("sé");
});

scenario("/healthz fails while the router drains", async () => {
  const { router, get } = await startStats();
  const { client } = await hold(router.port, "x.a.test");
  router.signal("SIGTERM");
  await router.nextEvent("draining");
  expect((await get("/healthz")).status).toBe(503);
  client.end();
  expect(await router.exited()).toBe(0);
});

scenario("junk, old and idle clients do not keep others out", async () => {
  const { port, get } = await startStats();
  expect((await askHttp(port, "\x16\x03\x01 junk\r\n\r\n")).status).toBe(400);
  expect((await askHttp(port, `GET /stats HTTP/1.1\r\nX: ${"x".repeat(20_000)}\r\n\r\n`)).status).toBe(431);
  const old = await connect(port);
  old.end("GET /metrics HTTP/1.0\r\n\r\n");
  expect((await old.readToEnd()).toString()).toContain("sni_edge_routes 1\n");
  const idle = await Promise.all(Array.from({ length: 300 }, () => connect(port)));
  expect((await get("/healthz")).status).toBe(200);
  await until("the idle clients to be closed", () => idle.every(({ ended }) => ended));
});

scenario("many routes are all exported, past clients that leave or half-close", async () => {
  const routes = Array.from({ length: 5000 }, (_, n) => `  - { host: n${n}.test, action: block }\n`).join("");
  const { port, text } = await startStats("", routes);
  for (let n = 0; n < 6; n++) {
    const leaving = await connect(port);
    await leaving.write(httpRequest("x", "/metrics"));
    await leaving.read(1);
    leaving.socket.destroy();
  }
  expect((await text("/metrics")).match(/^sni_edge_route_/gm)).toHaveLength(6 * 5001);
  const halfClosed = await connect(port);
  halfClosed.end("GET /stats;csv HTTP/1.0\r\n\r\n");
  expect((await halfClosed.readToEnd()).toString().match(/,BACKEND,/g)).toHaveLength(5001);
  expect(await text("/stats")).toContain("200 of 5,001 routes");
});

scenario("a reload moves the page to a unix socket, or ends it", async () => {
  const { router, port } = await startStats();
  const path = join(makeTempDir(), "stats.sock");
  for (let round = 0; round < 2; round++) {
    expect(await router.reload(`stats: { listen: "unix:${path}" }\nroutes: []`)).toBe("reloaded");
    expect((await askHttp(path, httpRequest("x", "/healthz"))).body).toBe("ok\n");
    await router.reload("routes: []");
    await until("the socket to close", async () => !(await isListening(path)));
  }
  expect(await isListening(port)).toBe(false);
});
