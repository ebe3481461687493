import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { $ } from "bun";
import { VERSION } from "../../../src/runtime.ts";
import type { Target } from "../targets.ts";
import { buildDeb } from "./deb.ts";
import type { PackageInfo } from "./package-info.ts";
import { buildRpm } from "./rpm.ts";

/** The targets that use glibc. */
const CPUS: Record<string, PackageInfo["cpu"]> = { "linux-x64": "x64", "linux-arm64": "arm64" };
/** Both formats need an address. No mail can reach this one (RFC 2606). */
const DEFAULT_MAINTAINER = "The sni-edge contributors <maintainer@sni-edge.example>";

interface PackageOptions extends Partial<Pick<PackageInfo, "maintainer" | "version" | "compress">> {
  target: Target;
  binary: string;
  outDir: string;
}

export function checkPackageTools(targets: Target[]): void {
  const missing = ["dpkg-deb", "rpmbuild"].filter((tool) => !Bun.which(tool));
  if (missing.length > 0 && targets.some(({ name }) => CPUS[name]))
    throw new Error(
      `the packages need ${missing.join(" and ")}. On Debian, run: sudo apt install dpkg rpm, or add --no-packages to build only the archives`,
    );
}

/** Writes the target's deb and rpm, if it has any, and returns their paths. */
export async function buildPackages(options: PackageOptions): Promise<string[]> {
  const {
    target,
    binary,
    outDir,
    version = VERSION,
    maintainer = DEFAULT_MAINTAINER,
    compress = true,
  } = options;
  const cpu = CPUS[target.name];
  if (!cpu) return [];
  const info = { cpu, binary, outDir, version, maintainer, compress, date: new Date() };
  // A package keeps the modes of the staged files.
  process.umask(0o022);
  const work = mkdtempSync(join(tmpdir(), "sni-edge-package-"));
  try {
    return [await buildDeb(info, work), await buildRpm(info, work)];
  } catch (error) {
    throw error instanceof $.ShellError ? new Error(`cannot package ${target.name}: ${error.stderr}`) : error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
