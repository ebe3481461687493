import { expect, test } from "bun:test";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { renderFormula } from "../../scripts/release/formula.ts";
import { archiveName, TARGETS } from "../../scripts/release/targets.ts";
import { VERSION } from "../../src/runtime.ts";
import { cli, run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const FOLDER = "https://downloads.test/v1";
const digestOf = (name: string) => Bun.CryptoHasher.hash("sha256", name, "hex");
const checksumsOf = (names = TARGETS.map(({ name }) => name)) =>
  new Map(names.map((name) => [archiveName({ name }), digestOf(name)]));

async function evaluate(formula, args: string[], cwd = makeTempDir()) {
  const path = join(makeTempDir(), "sni-edge.rb");
  writeFileSync(path, formula);
  const ruby = await run(["ruby", join(import.meta.dirname, "scripts/homebrew.rb"), path, ...args], { cwd });
  expect(ruby.status).toBe(0);
  return JSON.parse(ruby.stdout);
}

needs("ruby")("the formula gives each system and CPU its own archive and checksum", async () => {
  const formula = renderFormula(FOLDER, checksumsOf());
  for (const [system, cpu, target] of [
    ["macos", "arm", "macos-arm64"],
    ["macos", "intel", "macos-x64"],
    ["linux", "arm", "linux-arm64"],
    ["linux", "intel", "linux-x64"],
  ]) {
    expect(await evaluate(formula, [system, cpu])).toMatchObject({
      version: VERSION,
      url: `${FOLDER}/sni-edge-${target}.tar.gz`,
      sha256: digestOf(target),
    });
  }
});

needs("ruby")("the formula names only what was built, at an address that stays text", async () => {
  const folder = 'file:///a "b" \\ #{1 + 1}';
  const formula = renderFormula(folder, checksumsOf(["linux-x64", "linux-arm64-musl"]));
  expect((await evaluate(formula, ["linux", "intel"])).url).toBe(`${folder}/sni-edge-linux-x64.tar.gz`);
  expect((await evaluate(formula, ["linux", "arm"])).url).toBeUndefined();
  expect(formula).not.toContain("macos");
});

test("there is no formula without an archive that Homebrew can use", () => {
  expect(renderFormula(FOLDER, checksumsOf(["node", "windows-x64", "linux-x64-musl"]))).toBeUndefined();
});

needs("ruby", "binary")("the formula installs, passes its test, and gives its service a file", async () => {
  const [unpacked, prefix] = [makeTempDir(), makeTempDir()];
  symlinkSync(SNI_EDGE[0], join(unpacked, "sni-edge"));
  writeFileSync(join(unpacked, "sni-edge.1"), "the page");
  const declared = await evaluate(renderFormula(FOLDER, checksumsOf()), ["linux", "intel", prefix], unpacked);
  expect(readFileSync(join(prefix, "share/man/man1/sni-edge.1"), "utf8")).toBe("the page");
  expect(readFileSync(join(prefix, "zsh"), "utf8")).toStartWith("#compdef sni-edge");

  const file = declared.run.at(-1);
  expect(declared.caveats).toContain(`SNI_EDGE_CONFIG="${file}"`);
  expect((await cli(["check", "-c", file])).status).toBe(0);
});
