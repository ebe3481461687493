// Runs the workflow's scripts, with stand-ins for the programs that would publish something.
import { expect, test } from "bun:test";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT } from "../packaging/support.ts";
import { run } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const { permissions, jobs } = parse(read(".github/workflows/release.yml"));
const STAND_INS = ["buildah", "gh", "npm"].map((name) => `${name}() { echo "${name} $*"; }\n`).join("");

/** Gives a function that runs a step by the start of its name, in a checkout of that version. */
function checkOut(version: string, tag = `v${version}`) {
  const cwd = makeTempDir();
  const output = join(cwd, "output");
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ version }));
  writeFileSync(output, "");
  return (name: string) => {
    const step = Object.values(jobs)
      .flatMap(({ steps }) => steps)
      .find((it) => it.name?.startsWith(name));
    const env = {
      ...step.env,
      PRERELEASE: step.env?.PRERELEASE && /^prerelease=(.*)/.exec(readFileSync(output, "utf8"))?.[1],
      GITHUB_OUTPUT: output,
      GITHUB_REF_NAME: tag,
      GITHUB_SERVER_URL: "https://git.test",
      GITHUB_REPOSITORY: "Example/SNI-Edge",
      GITHUB_REPOSITORY_OWNER: "Example",
      GITHUB_REPOSITORY_OWNER_ID: "7",
    };
    return run(["bash", "-eo", "pipefail", "-c", STAND_INS + step.run], { cwd, env });
  };
}

for (const [version, tags] of [
  ["1.2.0", ["1.2.0", "latest"]],
  ["1.2.0-rc.1", ["1.2.0-rc.1"]],
  ["1.2.0+build-5", ["1.2.0_build-5", "latest"]],
]) {
  needs("node")(`version ${version} gives the image the tags ${tags.join(" and ")}`, async () => {
    const runStep = checkOut(version);
    expect((await runStep("Check that the tag")).status).toBe(0);
    expect((await runStep("Build and verify")).stdout).toEndWith(
      `--url https://git.test/Example/SNI-Edge/releases/download/v${version} ` +
        "--maintainer Example <7+Example@users.noreply.github.com>\n",
    );
    const pushed = (await runStep("Push the image")).stdout.match(/docker:\S+/g);
    expect(pushed).toEqual(tags.map((tag) => `docker://ghcr.io/example/sni-edge:${tag}`));
    expect((await runStep("Publish")).stdout).toContain(`--prerelease=${!tags.includes("latest")} `);
  });
}

needs("node")("a tag that is not the package's version stops the release", async () => {
  const { status, stderr } = await checkOut("1.2.0", "v1.3.0")("Check that the tag");
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/v1\.3\.0.*1\.2\.0/) });
});

test("no job that can write runs npm", () => {
  expect(permissions).toEqual({});
  const writers = Object.values(jobs).filter((job) => Object.values(job.permissions).includes("write"));
  expect(JSON.stringify(writers)).not.toMatch(/\b(npm|bun|node)\b/);
});

scenario("the files that .dockerignore lets through are enough for a build", async () => {
  const cwd = makeTempDir();
  for (const [, path] of read(".dockerignore").matchAll(/^!(.*)/gm))
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  const binary = join(cwd, "dist/sni-edge");
  expect((await run([process.execPath, "build.ts", "--quick"], { cwd })).status).toBe(0);
  expect((await run([binary, "--version"])).status).toBe(0);
});
