// Installs into a system image. The systemd-*.test.ts files run the service.
import { expect } from "bun:test";
import {
  copyFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const withSystemd = needs("root", "binary", "systemd-analyze", "systemd-sysusers");
const UNIT = "etc/systemd/system/sni-edge.service";
const FILE = "etc/sni-edge/config.yaml";

/** From a download in a folder that may also hold a file. */
async function install(yaml?: string, root = makeTempDir()) {
  const cwd = makeTempDir();
  copyFileSync(SNI_EDGE[0], join(cwd, "sni-edge"));
  if (yaml) writeFileSync(join(cwd, "sni-edge.yaml"), yaml);
  expect((await run(["./sni-edge", "service", "--install", "--root", root], { cwd })).status).toBe(0);
  return { root, unit: readFileSync(join(root, UNIT), "utf8") };
}

withSystemd("systemd accepts the installed unit, and a second install loses nothing", async () => {
  const { root, unit } = await install();
  const isEnabled = await run(["systemctl", `--root=${root}`, "is-enabled", "sni-edge"]);
  expect(isEnabled.stdout).toBe("enabled\n");
  const rebased = join(makeTempDir(), "sni-edge.service");
  writeFileSync(rebased, unit.replaceAll("=/usr/local", `=${root}/usr/local`));
  expect(await run(["systemd-analyze", "verify", rebased])).toMatchObject({ status: 0, stderr: "" });
  expect(
    (await run(["systemd-analyze", "security", "--offline=true", "--threshold=20", rebased])).status,
  ).toBe(0);

  writeFileSync(join(root, FILE), "routes: [] # mine\n");
  writeFileSync(join(root, UNIT), `${unit}# mine\n`);
  await install("routes: []\n", root);
  expect(readFileSync(join(root, FILE), "utf8")).toContain("# mine");
  expect(readFileSync(join(root, `${UNIT}.old`), "utf8")).toContain("# mine");
});

withSystemd(
  "an install copies the keys, refuses a lost one, and follows no link that the service could have made",
  async () => {
    const [root, cwd] = [makeTempDir(), makeTempDir()];
    const [key, installedKey] = [
      join(cwd, "sni-edge-router.key"),
      join(root, dirname(FILE), "sni-edge-router.key"),
    ];
    const attempt = () => run([...SNI_EDGE, "service", "--install", "--root", root], { cwd });
    await run([...SNI_EDGE, "site", "add", "home", "--address", "vps.test"], { cwd });

    renameSync(key, `${key}.away`);
    expect(await attempt()).toMatchObject({ status: 1, stderr: expect.stringContaining("is missing") });
    expect(readdirSync(root)).toEqual([]);
    renameSync(`${key}.away`, key);
    expect((await attempt()).status).toBe(0);
    expect(readFileSync(installedKey, "utf8")).toBe(readFileSync(key, "utf8"));
    expect(statSync(installedKey)).toMatchObject({ uid: statSync(join(root, FILE)).uid, mode: 0o100600 });

    rmSync(installedKey);
    symlinkSync(key, installedKey);
    expect(await attempt()).toMatchObject({ status: 1, stderr: expect.stringContaining("not a link") });
  },
);
