// Runs the archives and packages in dist/release that this machine can run. The rest are reported as skipped.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { $ } from "bun";
import { proveRouter, ROOT } from "../../test/packaging/support.ts";
import { makeTempDir, scenario } from "../../test/support/scenario.ts";
import { archiveName, folderName } from "./targets.ts";

/** A file of the release that holds a binary. */
interface Download {
  title: string;
  /** Programs and absolute paths. */
  needs: string[];
  /** Unpacks it into the folder, and returns the binary's path. */
  unpack(folder: string): Promise<string>;
}

const RELEASE = join(ROOT, "dist/release");
const PACKAGED_BINARY = "usr/bin/sni-edge";
const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";
const X64_LIBRARIES = "/usr/lib/x86_64-linux-gnu";
const onLinuxX64 = process.platform === "linux" && process.arch === "x64";

function archive(name: string): Download {
  const path = join(RELEASE, archiveName({ name }));
  const unpack = async (folder: string): Promise<string> => {
    await $`tar -xzf ${path} -C ${folder}`;
    return join(folder, folderName({ name }), "sni-edge");
  };
  return { title: name, needs: [path], unpack };
}

/** `ending` is the end of the file's name, after the version. */
function linuxPackage(ending: string): Download {
  const title = readdirSync(RELEASE).find((name) => name.endsWith(ending)) ?? `*${ending}`;
  const path = join(RELEASE, title);
  const isDeb = ending.endsWith(".deb");
  const unpack = async (folder: string): Promise<string> => {
    if (isDeb) await $`dpkg-deb --extract ${path} ${folder}`;
    else await $`rpm2cpio ${path} | cpio --extract --make-directories --quiet`.cwd(folder);
    return join(folder, PACKAGED_BINARY);
  };
  return { title, needs: [path, ...(isDeb ? ["dpkg-deb"] : ["rpm2cpio", "cpio"])], unpack };
}

/** `needs` are programs and absolute paths. `wrap` gives the words that go before the command. */
function verify(
  download: Download,
  how: string,
  needs: string[],
  wrap = (): string[] | Promise<string[]> => [],
): void {
  const canRun = [...download.needs, ...needs].every((it) =>
    it.startsWith("/") ? existsSync(it) : Bun.which(it),
  );
  scenario.if(canRun && (onLinuxX64 || download.title === "node"))(
    `${download.title} routes ${how}`,
    async () => {
      await proveRouter([...(await wrap()), await download.unpack(makeTempDir())]);
    },
  );
}

async function lendCppLibrary(): Promise<string[]> {
  const folder = makeTempDir();
  await $`cp -L ${X64_LIBRARIES}/libstdc++.so.6 ${X64_LIBRARIES}/libgcc_s.so.1 ${folder}`;
  // The library asks for glibc's loader by this name.
  await $`gcc -shared -fPIC -nostdlib -o ${folder}/ld-linux-x86-64.so.2 ${import.meta.dirname}/musl-shim.c`;
  return ["env", `LD_LIBRARY_PATH=${folder}`];
}

for (const download of [archive("linux-x64"), linuxPackage("_amd64.deb"), linuxPackage(".x86_64.rpm")])
  verify(download, "natively", []);
verify(archive("linux-x64"), "on a CPU without AVX", ["qemu-x86_64"], () => [
  "qemu-x86_64",
  "-cpu",
  "Nehalem",
]);
for (const download of [archive("linux-arm64"), linuxPackage("_arm64.deb"), linuxPackage(".aarch64.rpm")])
  verify(download, "under QEMU", ["qemu-aarch64", ARM_LIBRARIES], () => [
    "qemu-aarch64",
    "-L",
    ARM_LIBRARIES,
  ]);
verify(
  archive("linux-x64-musl"),
  "on musl",
  ["/lib/ld-musl-x86_64.so.1", X64_LIBRARIES, "gcc"],
  lendCppLibrary,
);
verify(archive("node"), "under Node", ["node"]);
