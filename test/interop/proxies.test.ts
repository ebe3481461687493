import { expect } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { startTlsFront } from "../support/tls-front.ts";
import { curl } from "./curl.ts";
import { needs } from "./needs.ts";
import { serve, startNginx } from "./servers.ts";

async function startTinyproxy(dir, port) {
  writeFileSync(join(dir, "tinyproxy.conf"), `Listen 127.0.0.1\nPort ${port}\nBasicAuth me s3cret\n`);
  await serve(["tinyproxy", "-d", "-c", "tinyproxy.conf"], dir, port);
}

const PROXIES = {
  async socks5(dir, port) {
    await serve(["microsocks", "-i", "127.0.0.1", "-p", String(port), "-u", "me", "-P", "s3cret"], dir, port);
    return `127.0.0.1:${port}`;
  },
  async http(dir, port) {
    await startTinyproxy(dir, port);
    return `127.0.0.1:${port}`;
  },
  async https(dir, port) {
    const certificate = makeCertificate(["localhost"]);
    writeFileSync(join(dir, "ca.pem"), certificate.cert);
    await startTinyproxy(dir, port);
    return `localhost:${await startTlsFront(certificate, port)}`;
  },
};

for (const [scheme, start] of Object.entries(PROXIES)) {
  needs(
    "microsocks",
    "tinyproxy",
    "nginx",
    "curl",
  )(`curl reaches a site through a real ${scheme} proxy, with the right password only`, async () => {
    const [dir, site] = [makeTempDir(), await startNginx("app.test")];
    const proxy = await start(dir, await freePort());
    const yaml = (password) =>
      `routes: [{ host: app.test, to: ${site.address}, via: "${scheme}://me:${password}@${proxy}" }]`;
    const env = scheme === "https" ? { NODE_EXTRA_CA_CERTS: join(dir, "ca.pem") } : {};
    const router = await startRouter(yaml("s3cret"), { env });
    expect((await curl(site, router.port)).stdout).toBe("site app.test HTTP/2.0");
    await router.reload(yaml("wr0ng"));
    expect((await curl(site, router.port)).stdout).toBe("");
    expect((await router.nextConnection({ reason: "proxy_failed" })).detail).toContain(
      "rejected the user or password",
    );
    expect(router.stdout).not.toMatch(/s3cret|wr0ng/);
  });
}
