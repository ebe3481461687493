import { expect } from "bun:test";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { run } from "../support/program.ts";
import { ConfigFile } from "../support/router.ts";
import { stamp } from "../support/stamps.ts";
import { stopDetachedLater, Terminal } from "../support/terminal.ts";
import { needs } from "./needs.ts";

const ROOT = join(import.meta.dirname, "../..");
process.env.PATH += `:${ROOT}/node_modules/.bin`;
const TASK = ["deno", "task", "--quiet", "--config", join(ROOT, "deno.json"), "start"];
const env = { DENO_NO_UPDATE_CHECK: "1" };

needs("deno")("deno task start runs the router and its UI from source", async () => {
  const file = await ConfigFile.create(
    `routes: [{ regex: '^app\\.', to: ${(await startBackend("app")).address} }]`,
  );
  stopDetachedLater(file);
  const terminal = new Terminal([...TASK, "-c", file.path], { env });
  await terminal.see(/running[\s\S]*quit/);
  expect(await reach(file.port, "app.deno.test")).toBe("app");
  await terminal.see("app.deno.test");
  expect(JSON.parse((await file.cli("status", "--json")).stdout).engine).toBe("portable");
  expect((await file.cli("stop")).status).toBe(0);
});

needs("deno")("without QUIC, a file's QUIC upstream is refused, and ameshkov's goes over TCP", async () => {
  const file = await ConfigFile.create("routes: []\ndns: { listen: 5353, upstream: quic://127.0.0.1:1 }");
  expect(await run([...TASK, "check", "-c", file.path], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("QUIC or HTTP/3 does not work on Node or Deno"),
  });
  const server = { address: "127.0.0.1", name: "dns.test" };
  for (const [given, used] of [
    ["quic://127.0.0.1", "tls://127.0.0.1"],
    ["h3://127.0.0.1/q", "https://127.0.0.1/q"],
    [stamp("quic", server), stamp("tls", server)],
  ]) {
    const flags = ["--dns-redirect-ipv4-to=127.0.0.1", `--dns-upstream=${given}`];
    const { stdout, stderr } = await run([...TASK, "import", "ameshkov", "--", ...flags], { env });
    expect(stdout).toContain(used);
    expect(stderr).toContain("lack QUIC");
  }
});
