import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { $ } from "bun";
import { formatBytes } from "../../src/text/format.ts";
import { bundleForNode, compile } from "./bundle.ts";
import { renderFormula } from "./formula.ts";
import { renderManualPage } from "./manual-page.ts";
import { checkMaintainer, chooseDownloadUrl, chooseTargets, type ReleaseFlags } from "./options.ts";
import { buildPackages, checkPackageTools } from "./packages/build-packages.ts";
import { withProfile } from "./profile.ts";
import { fetchRuntime } from "./runtime.ts";
import { archiveName, executableName, folderName, isWindows, type Target } from "./targets.ts";

const OUT = "dist/release";
const STAGE = "dist/stage";
const FORMULA = "sni-edge.rb";

/** Writes every file of a release, for the named targets or for all. */
export async function release(names: string[], flags: ReleaseFlags): Promise<void> {
  // A mistake must not cost the last release, or a long wait.
  const targets = chooseTargets(names);
  const url = chooseDownloadUrl(flags.url);
  const { maintainer } = flags;
  checkMaintainer(maintainer);
  const withPackages = !flags["no-packages"];
  if (withPackages) checkPackageTools(targets);

  await withProfile(async (bytecodeOrder) => {
    for (const folder of [OUT, STAGE]) rmSync(folder, { recursive: true, force: true });
    mkdirSync(OUT, { recursive: true });
    for (const target of targets) {
      await stage(target, bytecodeOrder);
      reportBuilt(await writeArchive(target));
      if (!withPackages) continue;
      const packages = await buildPackages({ target, binary: stagedBinary(target), outDir: OUT, maintainer });
      for (const path of packages) reportBuilt(path);
    }
  });
  rmSync(STAGE, { recursive: true });

  for (const file of ["install.sh", "sni-edge.schema.json"]) copyFileSync(file, join(OUT, file));
  const checksums = new Map(readdirSync(OUT).map((name) => [name, checksum(name)]));
  if (writeFormula(url, checksums)) checksums.set(FORMULA, checksum(FORMULA));
  const sums = [...checksums.keys()].sort().map((name) => `${checksums.get(name)}  ${name}\n`);
  writeFileSync(join(OUT, "SHA256SUMS"), sums.join(""));
  if (flags.verify) await $`${process.execPath} test ./scripts/release/verify.test.ts`;
}

/** Fills the folder that the target's archive will hold. */
async function stage(target: Target, bytecodeOrder: string | undefined): Promise<void> {
  const folder = join(STAGE, folderName(target));
  if (target.runtime === undefined) await bundleForNode(folder);
  else {
    await compile({
      outfile: stagedBinary(target),
      bytecodeOrder,
      target: target.runtime,
      executablePath: await fetchRuntime(target),
    });
  }
  copyFileSync("LICENSE", join(folder, "LICENSE"));
  if (!isWindows(target)) writeFileSync(join(folder, "sni-edge.1"), renderManualPage(new Date()));
}

function stagedBinary(target: Target): string {
  return join(STAGE, folderName(target), executableName("sni-edge", target));
}

async function writeArchive(target: Target): Promise<string> {
  const archive = join(OUT, archiveName(target));
  await $`tar --owner=0 --group=0 -czf ${archive} -C ${STAGE} ${folderName(target)}`;
  return archive;
}

/** Writes the Homebrew formula. Returns false if Homebrew can use none of the archives. */
function writeFormula(url: string | undefined, checksums: ReadonlyMap<string, string>): boolean {
  const formula = renderFormula(url ?? pathToFileURL(OUT).href, checksums);
  if (formula === undefined) return false;
  const path = join(OUT, FORMULA);
  const note = `This formula works only on the machine that built it, since it points at ${OUT} there.`;
  writeFileSync(path, url === undefined ? `# ${note}\n${formula}` : formula);
  reportBuilt(path);
  if (url === undefined) console.error(`${note} To publish it, give the release's address with --url.`);
  return true;
}

function checksum(name: string): string {
  return Bun.CryptoHasher.hash("sha256", readFileSync(join(OUT, name)), "hex");
}

function reportBuilt(path: string): void {
  console.error(`Built ${path} (${formatBytes(statSync(path).size)})`);
}
