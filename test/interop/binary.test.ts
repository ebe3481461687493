import { expect } from "bun:test";
import { copyFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startTlsBackend } from "../support/backends.ts";
import { handshake } from "../support/clients.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";

async function placeBinary(path) {
  if (process.env.SNI_EDGE_BINARY) return copyFileSync(SNI_EDGE[0], path);
  const build = await run([process.execPath, "build.ts", path], {
    cwd: join(import.meta.dirname, "../.."),
    env: { HOME: join(path, "..") },
  });
  expect(build.status).toBe(0);
}

scenario("the binary works alone in a folder, and ignores a .env and a bunfig.toml there", async () => {
  const [exact, pattern] = [await startTlsBackend("app.test"), await startTlsBackend("node7.lab.test")];
  const file = await ConfigFile.create(`
    workers: 2
    routes:
      - { host: app.test, to: ${exact.address} }
      - { regex: '^node\\d+\\.lab\\.test$', to: ${pattern.address} }
  `);
  const binary = join(file.dir, "sni-edge");
  await placeBinary(binary);
  writeFileSync(join(file.dir, ".env"), "SNI_EDGE_CONFIG=planted.yaml\n");
  writeFileSync(join(file.dir, "bunfig.toml"), 'preload = ["./planted.js"]\n');
  writeFileSync(join(file.dir, "planted.js"), 'require("node:fs").writeFileSync("planted.ran", "");\n');
  const alone = { cwd: file.dir, env: { PATH: "" } };

  // No -c: the variable in .env would win over the file in the folder.
  expect((await run([binary, "explain", "app.test"], alone)).stdout).toContain(exact.address);

  const router = await new Router(file, { command: [binary], ...alone }).ready();
  for (const [servername, { cert }] of Object.entries({ "app.test": exact, "node7.lab.test": pattern })) {
    const { client } = await handshake(router.port, { servername, ca: cert });
    expect(await client.readLine()).toBe(servername);
    client.end();
  }
  expect(await router.stop()).toBe(0);
  expect(router.connections).toHaveLength(2);
  expect(router.stderr).toBe("");
  expect(readdirSync(file.dir)).not.toContain("planted.ran");
});
