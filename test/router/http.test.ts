import { expect } from "bun:test";
import { startBackend, startHttpBackend } from "../support/backends.ts";
import { ask, askHttp, httpRequest } from "../support/clients.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

async function startWeb({ listenerKeys = "", hello = "10m" } = {}) {
  const [site, raw, port] = [await startHttpBackend("site"), await startBackend("raw"), await freePort()];
  const router = await startRouter(`
    timeouts: { hello: ${hello} }
    listeners:
      web: { listen: 127.0.0.1:${port}, protocol: http, ${listenerKeys} }
    routes:
      - { host: site.test, listeners: [web], to: ${site.address} }
      - { host: raw.test, listeners: [web], to: ${raw.address} }
      - { host: lan.test, listeners: [web], to: ${site.address}, allow: [10.0.0.0/8] }
      - { host: down.test, listeners: [web], to: 127.0.0.1:${await freePort()} }
  `);
  return { router, port, site, raw };
}

scenario("a request routes by Host however it is written or split, and is forwarded unchanged", async () => {
  const { port, raw } = await startWeb();
  for (const request of [
    httpRequest("RAW.test.:8080"),
    "GET / HTTP/1.0\nhOsT:\traw.test \n\n",
    "GET http://raw.test/ HTTP/1.1\r\nHost: site.test\r\n\r\n",
    `GET / HTTP/1.1\r\nX-Forwarded-Host: site.test\r\nCookie: ${"c".repeat(60_000)}\r\nHost: raw.test\r\n\r\n`,
    "POST / HTTP/1.1\r\nHost: raw.test\r\nContent-Length: 17\r\n\r\nHost: site.test\r\n",
  ]) {
    for (const cut of [0, 2, 25, request.length - 1]) {
      expect(await ask(port, request.slice(0, cut), request.slice(cut))).toBe("raw");
      expect((await (await raw.accept()).readToEnd()).toString()).toBe(request);
    }
  }
});

scenario(
  "redirect_https answers only unmatched requests, so an ACME challenge reaches its backend",
  async () => {
    const { router, port, site } = await startWeb({ listenerKeys: "redirect_https: true" });
    const challenge = "/.well-known/acme-challenge/token";
    expect(await askHttp(port, httpRequest("site.test", challenge))).toMatchObject({
      status: 200,
      body: "site",
    });
    expect(site.requests).toMatchObject([{ url: challenge }]);

    const { status, head } = await askHttp(port, httpRequest(`other.test:${port}`, "/a%20b/c?d=e&f=%2F"));
    expect(status).toBe(301);
    expect(head.split("\r\n")).toContain("Location: https://other.test/a%20b/c?d=e&f=%2F");
    await router.nextConnection({ name: "other.test", reason: "redirected" });

    expect((await askHttp(port, httpRequest("lan.test"))).status).toBe(403);
    expect((await askHttp(port, httpRequest("other.test", "/\rSet-Cookie:a=b"))).head).not.toContain(
      "\rSet-Cookie",
    );
    expect((await askHttp(port, "GET / HTTP/1.0\r\n\r\n")).status).toBeWithin(400, 500);
  },
);

scenario("each refusal has its own status and reason", async () => {
  const { router, port } = await startWeb({ hello: "1s" });
  for (const [request, status, reason] of [
    [httpRequest("unknown.test"), 404, "no_route"],
    [httpRequest("lan.test"), 403, "denied"],
    [httpRequest("down.test"), 502, "connect_failed"],
    [httpRequest("site.test\r\nHost: lan.test"), 400, "malformed"],
    [httpRequest(`site.test\r\nCookie: ${"c".repeat(70_000)}`), 431, "oversized"],
    ["GET / HTTP/1.1\r\nHost: site.test\r\n", 408, "hello_timeout"],
  ]) {
    expect((await askHttp(port, request)).status, reason).toBe(status);
    expect((await router.nextConnection()).reason).toBe(reason);
  }
});

scenario("an overlong name or IPv6 literal in Host is refused, and other connections carry on", async () => {
  const { router, port, raw } = await startWeb({ listenerKeys: "redirect_https: true" });
  const bystander = await connect(port);
  await bystander.write(httpRequest("raw.test"));
  expect(await bystander.readLine()).toBe("raw");
  for (const host of [
    "a".repeat(300),
    `${"a.".repeat(20_000)}test`,
    `[${"1:".repeat(2000)}1]`,
    `[${"f".repeat(300)}::1]:80`,
    "[1:2:3:4:5:6:7:8:9]",
    "[::1",
    "site.test:80:80",
    "site.test/../x",
  ]) {
    expect((await askHttp(port, httpRequest(host))).status, host.slice(0, 40)).toBe(400);
    expect((await router.nextConnection()).reason).toBe("malformed");
  }
  await (await raw.accept()).write("still here\n");
  expect(await bystander.readLine()).toBe("still here");
  expect((await askHttp(port, httpRequest("site.test"))).body).toBe("site");
});
