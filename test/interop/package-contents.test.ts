// What the deb and the rpm hold, and what their distributions' checkers make of them.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { MIN_GLIBC } from "../../scripts/release/packages/package-info.ts";
import { ROOT } from "../packaging/support.ts";
import { cli, run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { needs } from "./needs.ts";
import { makePackageCache } from "./packages.ts";

const packagesOf = makePackageCache();
const withPackages = (...programs) => needs("binary", "dpkg-deb", "rpmbuild", ...programs);
const VERSION = "1.0.0-rc.1";

withPackages("lintian")("lintian finds nothing in the deb but its stated exceptions", async () => {
  const { deb } = await packagesOf(VERSION);
  const onlyInTests = "uses-no-compression-for-control-tarball,uses-no-compression-for-data-tarball";
  const flags = ["--display-info", "--pedantic", `--suppress-tags=${onlyInTests}`];
  expect(await run(["lintian", ...flags, deb])).toMatchObject({ status: 0, stdout: "" });
});

withPackages("rpmlint")("rpmlint finds nothing in the rpm but its stated exceptions", async () => {
  const { rpm } = await packagesOf(VERSION);
  const { stdout } = await run(["rpmlint", "--config", join(ROOT, "deploy/package/rpm/rpmlint.toml"), rpm]);
  expect(stdout).toContain("1 packages and 0 specfiles checked; 0 errors, 0 warnings");
});

withPackages()("the deb holds the binary, and the unit and completions that the binary prints", async () => {
  const root = makeTempDir();
  await $`dpkg-deb --extract ${(await packagesOf(VERSION)).deb} ${root}`;
  await $`cmp ${SNI_EDGE[0]} ${root}/usr/bin/sni-edge`;
  for (const [path, ...args] of [
    ["lib/systemd/system/sni-edge.service", "service", "--root", root],
    ["share/bash-completion/completions/sni-edge", "completions", "bash"],
    ["share/zsh/vendor-completions/_sni-edge", "completions", "zsh"],
    ["share/fish/vendor_completions.d/sni-edge.fish", "completions", "fish"],
  ])
    expect(readFileSync(join(root, "usr", path), "utf8")).toBe((await cli(args)).stdout);
  expect(await $`zcat ${root}/usr/share/man/man1/sni-edge.1.gz`.text()).toContain("route add");
});

withPackages()("a pre-release sorts before its release", async () => {
  const { deb, rpm } = await packagesOf(VERSION);
  const debVersion = (await $`dpkg-deb --field ${deb} Version`.text()).trim();
  expect((await run(["dpkg", "--compare-versions", debVersion, "lt", "1.0.0"])).status).toBe(0);
  const rpmVersion = await $`rpm --query --queryformat ${"%{VERSION}"} --package ${rpm}`.text();
  expect(await $`rpm --eval ${`%[v"${rpmVersion}" < v"1.0.0"]`}`.text()).toBe("1\n");
});

needs("binary", "readelf")("the packages ask for the glibc that the binary needs", async () => {
  const symbols = await $`readelf --version-info ${SNI_EDGE[0]}`.text();
  const minors = Array.from(symbols.matchAll(/GLIBC_2\.(\d+)/g), ([, minor]) => Number(minor));
  expect(`2.${Math.max(...minors)}`).toBe(MIN_GLIBC);
});
