import { join, resolve } from "node:path";
import { $ } from "bun";
import { DESCRIPTION, MIN_GLIBC, type PackageInfo, SUMMARY, toPackageVersion } from "./package-info.ts";
import { PROJECT, readProjectFile, stageCommonFiles, stageFile } from "./stage-files.ts";

const SPEC = join(PROJECT, "deploy/package/rpm/sni-edge.spec");
const ARCHITECTURES = { x64: "x86_64", arm64: "aarch64" };

/** Builds the rpm in the empty directory `work`, and returns its path. */
export async function buildRpm(info: PackageInfo, work: string): Promise<string> {
  const root = join(work, "rpm");
  stageCommonFiles(root, info, "/usr/share/zsh/site-functions");
  stageFile(root, "/usr/share/licenses/sni-edge/LICENSE", readProjectFile("LICENSE"));

  const architecture = ARCHITECTURES[info.cpu];
  const name = `sni-edge-${info.version}-1.${architecture}.rpm`;
  const macros = {
    edge_version: toPackageVersion(info.version),
    edge_summary: SUMMARY,
    edge_description: DESCRIPTION.join("\\\n"),
    edge_maintainer: info.maintainer,
    edge_date: info.date.toUTCString().replace(/^(\w+), (\d+) (\w+) (\d+).*/, "$1 $3 $2 $4"),
    edge_glibc: MIN_GLIBC,
    edge_files: root,
    _topdir: join(work, "rpmbuild"),
    _rpmdir: resolve(info.outDir),
    _rpmfilename: name,
    _binary_payload: info.compress ? "w6.xzdio" : "w0.ufdio",
  };
  const defines = Object.entries(macros).flatMap(([key, value]) => [
    "--define",
    `${key} ${value.replaceAll("%", "%%")}`,
  ]);
  await $`rpmbuild -bb --target ${architecture}-linux ${defines} ${SPEC}`.quiet();
  return join(info.outDir, name);
}
