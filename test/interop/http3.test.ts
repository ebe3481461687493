import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { Program, run } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { WITH_HOSTS } from "./namespaces.ts";
import { needs } from "./needs.ts";

const withNgtcp2 = needs("root", "unshare", "gtlsclient", "gtlsserver");

async function startServer(name, ...flags) {
  const [cwd, port, file, { key, cert }] = [
    makeTempDir(),
    await freePort(),
    randomBytes(5_000_000),
    makeCertificate([name]),
  ];
  for (const [path, content] of Object.entries({ key, cert, file })) writeFileSync(join(cwd, path), content);
  new Program(["gtlsserver", "--quiet", ...flags, "127.0.0.1", String(port), "key", "cert"], { cwd });
  const bound = `0100007F:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  await until("the server to bind", () => readFileSync("/proc/net/udp", "utf8").includes(bound));
  return { address: `127.0.0.1:${port}`, file };
}

async function start(...serverFlags) {
  const [a, b, port] = [
    await startServer("a.test", ...serverFlags),
    await startServer("b.test"),
    await freePort(),
  ];
  const router = await startRouter(`
    listeners: { h3: { listen: "127.0.0.1:${port}", protocol: quic }, https: { listen: "127.0.0.1:${port}" } }
    routes: [{ host: a.test, to: ${a.address} }, { host: b.test, to: ${b.address} }]
  `);
  const cwd = makeTempDir();
  // The client sends only a name that it has resolved, so it gets a hosts file of its own.
  writeFileSync(join(cwd, "hosts"), "127.0.0.1 a.test b.test c.test\n");
  writeFileSync(join(cwd, "resolv"), "nameserver 127.0.0.1\n");
  const ask = (name, ...flags) =>
    run(
      [
        ...WITH_HOSTS,
        "gtlsclient",
        "--exit-on-all-streams-close",
        ...flags,
        name,
        String(port),
        `https://${name}/file`,
      ],
      { cwd },
    );
  async function download(name, ...flags) {
    const folder = makeTempDir();
    await ask(name, "--quiet", `--download=${folder}`, ...flags);
    return readFileSync(join(folder, "file"));
  }
  return { a, b, router, ask, download };
}

withNgtcp2("two servers send intact files through one UDP port, and an unknown name is told so", async () => {
  const { a, b, ask, download } = await start();
  const [fromA, fromB] = await Promise.all([
    download("a.test"),
    download("b.test", "--rx-loss=0.02", "--tx-loss=0.02"),
  ]);
  expect([fromA.equals(a.file), fromB.equals(b.file)]).toEqual([true, true]);
  expect((await ask("c.test")).stderr).toMatch(/CONNECTION_CLOSE.*0x170/);
});

withNgtcp2("a download survives a Retry, 0-RTT and a NAT that changes the client's port", async () => {
  const { a, b, download } = await start("--validate-addr");
  expect((await download("a.test")).equals(a.file)).toBe(true);
  for (const _ of ["first", "resumed"]) {
    expect((await download("b.test", "--session-file=session", "--tp-file=parameters")).equals(b.file)).toBe(
      true,
    );
  }
  expect(
    (await download("b.test", "--change-local-addr=300ms", "--nat-rebinding", "--delay-stream=600ms")).equals(
      b.file,
    ),
  ).toBe(true);
});
