import { appendFileSync, copyFileSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { formatBytes } from "../../src/text/format.ts";
import { bundleForNode, compile } from "./bundle.ts";
import { renderManualPage } from "./manual-page.ts";
import { fetchRuntime } from "./runtime.ts";
import { executableName, isWindows, TARGETS, type Target } from "./targets.ts";

const OUT = "dist/release";
const STAGE = "dist/stage";

/** Writes an archive for each of the named targets, or for all. With `verify`, runs those that can run here. */
export async function release(names: string[], verify: boolean, bytecodeOrder?: string): Promise<void> {
  const known = TARGETS.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`${unknown} is not a target. Use: ${known.join(", ")}`);

  for (const folder of [OUT, STAGE]) rmSync(folder, { recursive: true, force: true });
  mkdirSync(OUT, { recursive: true });
  for (const target of TARGETS.filter(({ name }) => names.length === 0 || names.includes(name))) {
    const folder = `sni-edge-${target.name}`;
    await stage(target, join(STAGE, folder), bytecodeOrder);
    const archive = join(OUT, `${folder}.tar.gz`);
    await $`tar --owner=0 --group=0 -czf ${archive} -C ${STAGE} ${folder}`;
    const digest = Bun.CryptoHasher.hash("sha256", await Bun.file(archive).bytes(), "hex");
    appendFileSync(join(OUT, "SHA256SUMS"), `${digest}  ${folder}.tar.gz\n`);
    console.error(`Built ${archive} (${formatBytes(statSync(archive).size)})`);
  }
  for (const file of ["install.sh", "sni-edge.schema.json"]) copyFileSync(file, join(OUT, file));
  rmSync(STAGE, { recursive: true });
  if (verify) await $`${process.execPath} test ./scripts/release/verify.test.ts`;
}

async function stage(target: Target, folder: string, bytecodeOrder?: string): Promise<void> {
  if (target.runtime === undefined) await bundleForNode(folder);
  else {
    const outfile = join(folder, executableName("sni-edge", target));
    await compile({
      outfile,
      bytecodeOrder,
      target: target.runtime,
      executablePath: await fetchRuntime(target),
    });
  }
  copyFileSync("LICENSE", join(folder, "LICENSE"));
  if (!isWindows(target)) writeFileSync(join(folder, "sni-edge.1"), renderManualPage(new Date()));
}
