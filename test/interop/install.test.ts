// The ways to have sni-edge outside a checkout.
import { expect } from "bun:test";
import { copyFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import manifest from "../../package.json";
import { proveRouter, ROOT } from "../packaging/support.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const isolated = (...command) => ["env", "-i", ...command];

async function installGlobally(spec) {
  const prefix = makeTempDir();
  await $`npm install --global --prefix ${prefix} --prefer-offline --no-audit --loglevel=error ${spec}`
    .cwd(prefix)
    .quiet();
  return join(prefix, "bin/sni-edge");
}

needs("binary")("the binary routes alone, with an empty environment", async () => {
  const binary = join(makeTempDir(), "sni-edge");
  copyFileSync(SNI_EDGE[0], binary);
  await proveRouter(isolated(binary));
});

needs("npm")("the packed tarball installs and routes, and ignores a bunfig.toml and a .env", async () => {
  const dir = makeTempDir();
  const tarball = await $`npm pack --silent --pack-destination ${dir}`.cwd(ROOT).text();
  const command = await installGlobally(join(dir, tarball.trim()));
  await proveRouter([command]);

  await Bun.write(join(dir, "bunfig.toml"), 'preload = ["./absent.js"]\n');
  await Bun.write(join(dir, ".env"), "SNI_EDGE_CONFIG=absent.yaml\n");
  await Bun.write(join(dir, "sni-edge.yaml"), "routes: []\n");
  expect((await run([command, "check"], { cwd: dir })).stdout).toContain("sni-edge.yaml is valid");
});

needs("npm", "git")("a git URL installs and routes", async () => {
  const repository = makeTempDir();
  for (const name of [...manifest.files, "scripts", "package.json", "package-lock.json"])
    cpSync(join(ROOT, name), join(repository, name), { recursive: true });
  await $`git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test`.cwd(
    repository,
  );
  await proveRouter([await installGlobally(`git+file://${repository}`)]);
});

needs("node")("the bundle routes under Node", async () => {
  const folder = makeTempDir();
  const bundle = 'await (await import("./scripts/release/bundle.ts")).bundleForNode(process.env.OUT)';
  await $`OUT=${folder} ${process.execPath} -e ${bundle}`.cwd(ROOT);
  await proveRouter([join(folder, "sni-edge")]);
});
