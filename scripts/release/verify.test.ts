// Runs the archives in dist/release that this machine can run. The rest are reported as skipped.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { proveRouter, ROOT } from "../../test/packaging/support.ts";
import { makeTempDir, scenario } from "../../test/support/scenario.ts";

const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";
const X64_LIBRARIES = "/usr/lib/x86_64-linux-gnu";
const onLinuxX64 = process.platform === "linux" && process.arch === "x64";

/** `needs` are programs and absolute paths. `wrap` gives the words that go before the command. */
function verify(
  target: string,
  how: string,
  needs: string[],
  wrap = (): string[] | Promise<string[]> => [],
): void {
  const archive = join(ROOT, `dist/release/sni-edge-${target}.tar.gz`);
  const canRun = [archive, ...needs].every((it) => (it.startsWith("/") ? existsSync(it) : Bun.which(it)));
  scenario.if(canRun && (onLinuxX64 || target === "node"))(`${target} routes ${how}`, async () => {
    const folder = makeTempDir();
    await $`tar -xzf ${archive} -C ${folder}`;
    await proveRouter([...(await wrap()), join(folder, `sni-edge-${target}/sni-edge`)]);
  });
}

async function lendCppLibrary(): Promise<string[]> {
  const folder = makeTempDir();
  await $`cp -L ${X64_LIBRARIES}/libstdc++.so.6 ${X64_LIBRARIES}/libgcc_s.so.1 ${folder}`;
  // The library asks for glibc's loader by this name.
  await $`gcc -shared -fPIC -nostdlib -o ${folder}/ld-linux-x86-64.so.2 ${import.meta.dirname}/musl-shim.c`;
  return ["env", `LD_LIBRARY_PATH=${folder}`];
}

verify("linux-x64", "natively", []);
verify("linux-x64", "on a CPU without AVX", ["qemu-x86_64"], () => ["qemu-x86_64", "-cpu", "Nehalem"]);
verify("linux-arm64", "under QEMU", ["qemu-aarch64", ARM_LIBRARIES], () => [
  "qemu-aarch64",
  "-L",
  ARM_LIBRARIES,
]);
verify("linux-x64-musl", "on musl", ["/lib/ld-musl-x86_64.so.1", X64_LIBRARIES, "gcc"], lendCppLibrary);
verify("node", "under Node", ["node"]);
