import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { $ } from "bun";
import { describeError } from "../../src/text/errors.ts";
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

/** Writes every file of a release, for the named targets or for all. */
export async function release(names: string[], flags: ReleaseFlags): Promise<void> {
  // A mistake must not cost the last release, or a long wait.
  const targets = chooseTargets(names);
  const url = chooseDownloadUrl(flags.url);
  const { maintainer } = flags;
  checkMaintainer(maintainer);
  const withPackages = !flags["no-packages"];
  if (withPackages) requirePackageTools(targets);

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
  writeFormula(url);
  const sums = [...checksumFiles()].map(([name, digest]) => `${digest}  ${name}\n`);
  writeFileSync(join(OUT, "SHA256SUMS"), sums.join(""));
  if (flags.verify) await $`${process.execPath} test ./scripts/release/verify.test.ts`;
}

function requirePackageTools(targets: Target[]): void {
  try {
    checkPackageTools(targets);
  } catch (error) {
    throw new Error(`${describeError(error)}, or add --no-packages to build only the archives`);
  }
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

function writeFormula(url: string | undefined): void {
  const formula = renderFormula(url ?? pathToFileURL(OUT).href, checksumFiles());
  if (formula === undefined) return;
  const path = join(OUT, "sni-edge.rb");
  const note = `This formula works only on the machine that built it, since it points at ${OUT} there.`;
  writeFileSync(path, url === undefined ? `# ${note}\n${formula}` : formula);
  reportBuilt(path);
  if (url === undefined) console.error(`${note} To publish it, give the release's address with --url.`);
}

/** The SHA-256 sum of each file that the release has so far, by its name. */
function checksumFiles(): Map<string, string> {
  const checksum = (name: string): string =>
    Bun.CryptoHasher.hash("sha256", readFileSync(join(OUT, name)), "hex");
  const names = readdirSync(OUT).sort();
  return new Map(names.map((name) => [name, checksum(name)]));
}

function reportBuilt(path: string): void {
  console.error(`Built ${path} (${formatBytes(statSync(path).size)})`);
}
