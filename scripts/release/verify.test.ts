// Runs the archives in dist/release that this machine can run. The rest are reported as skipped.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { proveRouter, ROOT } from "../../test/packaging/support.ts";
import { makeTempDir, scenario } from "../../test/support/scenario.ts";

const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";
const onLinuxX64 = process.platform === "linux" && process.arch === "x64";

/** `needs` are programs and absolute paths. */
function verify(target: string, how: string, wrapper: string[], needs: string[]): void {
  const archive = join(ROOT, `dist/release/sni-edge-${target}.tar.gz`);
  const canRun = [archive, ...needs].every((it) => (it.startsWith("/") ? existsSync(it) : Bun.which(it)));
  scenario.if(canRun && (onLinuxX64 || target === "node"))(
    `${target} routes a connection ${how}`,
    async () => {
      const folder = makeTempDir();
      await $`tar -xzf ${archive} -C ${folder}`;
      await proveRouter([...wrapper, join(folder, `sni-edge-${target}/sni-edge`)]);
    },
  );
}

verify("linux-x64", "natively", [], []);
verify("linux-x64", "on a CPU without AVX", ["qemu-x86_64", "-cpu", "Nehalem"], ["qemu-x86_64"]);
verify("linux-arm64", "under QEMU", ["qemu-aarch64", "-L", ARM_LIBRARIES], ["qemu-aarch64", ARM_LIBRARIES]);
verify("linux-x64-musl", "on musl", [], ["/lib/ld-musl-x86_64.so.1"]);
verify("node", "under Node", [], ["node"]);
