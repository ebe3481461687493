import { expect } from "bun:test";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TARGETS } from "../../scripts/release/targets.ts";
import { run } from "../support/program.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { ROOT } from "./support.ts";

const withDownloader = scenario.if(Boolean(Bun.which("curl") ?? Bun.which("wget")));
const writeScript = (path, body) => writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });

/** A release on loopback, whose programs print their target and arguments. */
async function serveRelease() {
  const [dir, files] = [makeTempDir(), { SHA256SUMS: "" }];
  for (const { name } of TARGETS) {
    const folder = `sni-edge-${name}`;
    mkdirSync(join(dir, folder));
    writeScript(join(dir, folder, "sni-edge"), `echo ${name} "$@"`);
    const archive = await Bun.$`tar -cz -C ${dir} ${folder}`.bytes();
    files[`${folder}.tar.gz`] = archive;
    files.SHA256SUMS += `${Bun.CryptoHasher.hash("sha256", archive, "hex")}  ${folder}.tar.gz\n`;
  }
  const fetch = ({ url }) => {
    const body = files[url.split("/").at(-1)];
    return new Response(body, { status: body ? 200 : 404 });
  };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  defer(() => server.stop(true));
  return { files, url: server.url.href };
}

/** On a machine that describes itself in these words. */
function install(args, prefix, machine = "Linux x86_64 64 glibc") {
  const [tools, [system, cpu, bits, libc]] = [makeTempDir(), machine.split(" ")];
  writeScript(join(tools, "uname"), `[ "$1" = -s ] && echo ${system} || echo ${cpu}`);
  writeScript(join(tools, "getconf"), `echo ${bits}`);
  writeScript(join(tools, "ldd"), `echo ${libc} >&2`);
  const env = { PATH: `${tools}:${process.env.PATH}` };
  return run(["sh", join(ROOT, "install.sh"), "--prefix", prefix, ...args], { env });
}

withDownloader("install.sh picks the archive for the machine", async () => {
  const [{ url }, prefix] = [await serveRelease(), join(makeTempDir(), "my apps")];
  for (const [machine, target] of Object.entries({
    "Linux armv7l 32 glibc": "node",
    "Linux x86_64 64 glibc": "linux-x64",
    "Linux aarch64 64 musl": "linux-arm64-musl",
    "Linux aarch64 32 glibc": "node",
    "Darwin arm64 64": "macos-arm64",
  })) {
    expect((await install(["--from", url], prefix, machine)).status).toBe(0);
    expect((await run([join(prefix, "bin/sni-edge")])).stdout.trim()).toBe(target);
  }
  expect((await install(["--from", url, "--service"], prefix)).stdout).toEndWith(
    "linux-x64 service --install\n",
  );
  expect(readdirSync(join(prefix, "bin"))).toEqual(["sni-edge"]);
});

withDownloader("install.sh changes nothing unless the download is whole", async () => {
  const [{ url, files }, prefix] = [await serveRelease(), makeTempDir()];
  const refusal = (status, words) => ({ status, stderr: expect.stringContaining(words) });
  await install(["--from", url], prefix);
  files["sni-edge-linux-x64.tar.gz"] = files["sni-edge-node.tar.gz"];
  expect(await install(["--from", url], prefix)).toMatchObject(refusal(1, "does not match its checksum"));
  expect(await install(["--from", url, "--target", "vax"], prefix)).toMatchObject(
    refusal(1, "has no sni-edge-vax"),
  );
  expect(await install([], prefix)).toMatchObject(refusal(2, "--from URL"));
  files.SHA256SUMS = undefined;
  expect(await install(["--from", url], prefix)).toMatchObject(refusal(1, "cannot download SHA256SUMS"));
  expect(readdirSync(join(prefix, "bin"))).toEqual(["sni-edge"]);
  expect((await run([join(prefix, "bin/sni-edge")])).stdout).toBe("linux-x64\n");
});
