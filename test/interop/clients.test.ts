import { expect } from "bun:test";
import { createHash, X509Certificate } from "node:crypto";
import { run } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { curl } from "./curl.ts";
import { isRoot, needs } from "./needs.ts";
import { startNginx } from "./servers.ts";

async function startSites() {
  const [one, two] = [await startNginx("one.test"), await startNginx("www.two.test")];
  const router = await startRouter(`
    routes:
      - { host: one.test, to: ${one.address} }
      - { host: "*.two.test", to: ${two.address} }
  `);
  return { router, sites: [one, two] };
}

needs("curl", "nginx")("curl speaks HTTP/2 to each site, under that site's own certificate", async () => {
  const { router, sites } = await startSites();
  for (const site of sites) {
    expect((await curl(site, router.port)).stdout).toBe(`site ${site.name} HTTP/2.0`);
    expect((await router.nextConnection({ name: site.name })).alpn).toContain("h2");
  }
  expect((await curl({ ...sites[0], name: "unknown.test" }, router.port)).stderr).toContain(
    "unrecognized name",
  );
});

needs("openssl", "nginx")(
  "openssl verifies each site over TLS 1.2, TLS 1.3, small records and a retry",
  async () => {
    const { router, sites } = await startSites();
    const longAlpn = `${Array(8).fill("x".repeat(200))},http/1.1`;
    for (const { name, certPath, cert } of sites) {
      for (const flags of [
        ["-tls1_2"],
        ["-tls1_3"],
        ["-max_send_frag", "512", "-alpn", longAlpn],
        // The server does not share the first group, so it asks for a second hello.
        ["-groups", "ffdhe8192:P-256"],
      ]) {
        const verify = ["-CAfile", certPath, "-verify_return_error", "-verify_hostname", name];
        const target = ["-connect", `127.0.0.1:${router.port}`, "-servername", name];
        const { stdout } = await run(["openssl", "s_client", "-ign_eof", ...target, ...verify, ...flags], {
          input: "GET / HTTP/1.0\r\n\r\n",
        });
        expect(stdout).toContain(cert);
        expect(stdout).toContain(`site ${name} HTTP/1.0`);
      }
    }
  },
);

needs("chromium", "nginx")("Chromium loads each site, trusting only that site's key", async () => {
  const { router, sites } = await startSites();
  for (const { name, cert } of sites) {
    const publicKey = new X509Certificate(cert).publicKey.export({ type: "spki", format: "der" });
    const { stdout } = await run([
      "chromium",
      ...(isRoot ? ["--no-sandbox"] : []),
      ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server"],
      ...["--disable-background-networking", "--disable-component-update", "--disable-sync"],
      `--user-data-dir=${makeTempDir()}`,
      `--host-resolver-rules=MAP ${name} 127.0.0.1, MAP * ~NOTFOUND`,
      `--ignore-certificate-errors-spki-list=${createHash("sha256").update(publicKey).digest("base64")}`,
      "--dump-dom",
      `https://${name}:${router.port}/`,
    ]);
    expect(stdout).toContain(`site ${name} HTTP/2.0`);
  }
});
