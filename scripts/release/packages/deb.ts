import { readFileSync } from "node:fs";
import { join } from "node:path";
import { $, Glob } from "bun";
import { DESCRIPTION, MIN_GLIBC, type PackageInfo, SUMMARY, toPackageVersion } from "./package-info.ts";
import { DOC_DIR, gzip, readProjectFile, stageCommonFiles, stageFile } from "./stage-files.ts";

const ARCHITECTURES = { x64: "amd64", arm64: "arm64" };
const NEEDRESTART_HOOK = "/etc/needrestart/restart.d/sni-edge.service";

/** Builds the deb in the empty directory `work`, and returns its path. */
export async function buildDeb(info: PackageInfo, work: string): Promise<string> {
  const root = join(work, "deb");
  const source = (name: string): string => readProjectFile(`deploy/package/deb/${name}`);
  stageCommonFiles(root, info, "/usr/share/zsh/vendor-completions");
  stageFile(root, `${DOC_DIR}/copyright`, readProjectFile("LICENSE"));
  stageFile(root, `${DOC_DIR}/changelog.gz`, gzip(renderChangelog(info)));
  stageFile(root, "/usr/share/lintian/overrides/sni-edge", source("lintian-overrides"));
  stageFile(root, NEEDRESTART_HOOK, source("needrestart"), 0o755);

  const { sums, kibibytes } = measureFiles(root);
  stageFile(root, "DEBIAN/control", renderControl(info, kibibytes));
  stageFile(root, "DEBIAN/md5sums", sums);
  stageFile(root, "DEBIAN/conffiles", `${NEEDRESTART_HOOK}\n`);
  for (const name of ["postinst", "prerm", "postrm"]) stageFile(root, `DEBIAN/${name}`, source(name), 0o755);

  const path = join(info.outDir, `sni-edge_${info.version}_${ARCHITECTURES[info.cpu]}.deb`);
  // Ubuntu's default is zstd, which Debian 11 cannot unpack.
  await $`dpkg-deb --root-owner-group -Z${info.compress ? "xz" : "none"} --build ${root} ${path}`.quiet();
  return path;
}

function measureFiles(root: string): { sums: string; kibibytes: number } {
  let [sums, kibibytes] = ["", 0];
  for (const path of [...new Glob("usr/**").scanSync(root)].sort()) {
    const bytes = readFileSync(join(root, path));
    sums += `${Bun.CryptoHasher.hash("md5", bytes, "hex")}  ${path}\n`;
    kibibytes += Math.ceil(bytes.length / 1024);
  }
  return { sums, kibibytes };
}

function renderControl({ version, maintainer, cpu }: PackageInfo, kibibytes: number): string {
  return `Package: sni-edge
Version: ${toPackageVersion(version)}
Architecture: ${ARCHITECTURES[cpu]}
Maintainer: ${maintainer}
Installed-Size: ${kibibytes}
Depends: libc6 (>= ${MIN_GLIBC}), systemd | systemd-standalone-sysusers | systemd-sysusers
Section: net
Priority: optional
Description: ${SUMMARY}
${DESCRIPTION.map((line) => ` ${line}\n`).join("")}`;
}

function renderChangelog({ version, maintainer, date }: PackageInfo): string {
  return `sni-edge (${toPackageVersion(version)}) unstable; urgency=medium

  * Release ${version}.

 -- ${maintainer}  ${date.toUTCString().replace("GMT", "+0000")}
`;
}
