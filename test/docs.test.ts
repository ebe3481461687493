import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildProgram } from "../src/cli/program.ts";
import { loadConfig } from "../src/config/store/load.ts";
import { listKeyFiles } from "../src/model/key-files.ts";
import { writeKeyFile } from "../src/site/key-files.ts";
import { generatePrivateKey } from "../src/site/keys.ts";
import { cli } from "./support/program.ts";
import { makeTempDir, scenario } from "./support/scenario.ts";

const ROOT = join(import.meta.dirname, "..");
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), "utf8");
const anchors = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

for (const page of PAGES.filter((page) => read(page).includes("```yaml"))) {
  scenario(`every YAML example in ${page} passes check`, async () => {
    const path = join(makeTempDir(), "example.yaml");
    for (const [, yaml] of read(page).matchAll(/^```yaml\n(.*?)^```/gms)) {
      writeFileSync(path, yaml);
      // An example with sites names key files, which the commands would have made.
      const { config } = loadConfig(path);
      for (const key of config ? listKeyFiles(config) : [])
        writeKeyFile(key, generatePrivateKey(), undefined);
      const { status, stderr } = await cli(["check", "--engine", "linux", "-c", path]);
      expect({ status, stderr }, yaml).toEqual({ status: 0, stderr: "" });
    }
  });
}

test.each(PAGES)("every link in %s leads somewhere", (page) => {
  const broken = [...read(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file === "" ? page : join(dirname(page), file);
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchors(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the README lists every page, and the CLI page every command and flag", () => {
  expect(PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page})`))).toEqual([]);
  const words = (command) => [
    command.name(),
    ...command.options.map(({ long }) => long),
    ...command.commands.flatMap(words),
  ];
  expect(words(buildProgram()).filter((word) => !read("docs/cli.md").includes(word))).toEqual([]);
});
