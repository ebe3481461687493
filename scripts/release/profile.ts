// Records which functions a running router uses, so that the compiler can put their bytecode side by side. The
// process then touches about 4 MB less of its executable.

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { $ } from "bun";
import { listenOnLoopback } from "../../src/demo/backend.ts";
import { freePort } from "../../src/demo/setup.ts";
import { withTimeout } from "../../src/util/timeout.ts";
import { compile } from "./bundle.ts";

const TIMEOUT_MS = 20_000;

/** Calls `build` with the profile's path. A machine that cannot run a router gets a build without one. */
export async function withProfile(build: (profile: string | undefined) => Promise<void>): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), "sni-edge-"));
  const binary = join(directory, "sni-edge");
  try {
    await compile({ outfile: binary });
    const warn = (error: unknown): undefined => void console.error(`Building without a profile: ${error}`);
    await build(await runOneClient(binary, directory).catch(warn));
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Runs a router on loopback that is its own site, and sends one client through it. */
async function runOneClient(binary: string, directory: string): Promise<string> {
  const [file, profile] = [join(directory, "sni-edge.yaml"), join(directory, "profile")];
  const backend = createServer((socket) => socket.on("error", () => {}).end()).unref();
  const [backendPort, port] = [await listenOnLoopback(backend), await freePort()];

  writeFileSync(file, `listeners: { https: "127.0.0.1:${port}" }\nroutes: []\n`);
  const command = await $`${binary} site add self --address 127.0.0.1:${port} -c ${file}`.text();
  await $`${binary} join - --allow 127.0.0.1 -c ${file} < ${Buffer.from(command)}`.quiet();
  await $`${binary} route add default ${backendPort} --via site:self -c ${file}`.quiet();

  const router = Bun.spawn([binary, "run", "--no-tui", "-c", file, "--control", join(directory, "control")], {
    env: { BUN_BYTECODE_ORDER_OUT: profile },
  });
  const serve = async (): Promise<void> => {
    for await (const output of router.stdout) {
      const text = Buffer.from(output).toString();
      if (text.includes(", as site self"))
        connect(port, "127.0.0.1")
          .on("error", () => {})
          .end("not TLS");
      if (text.includes(" site=self ")) router.kill();
    }
  };
  const status = await withTimeout(
    TIMEOUT_MS,
    serve().then(() => router.exited),
  );
  router.kill("SIGKILL");
  if (status !== 0) throw new Error("the router did not serve its client");
  return profile;
}
