import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const SOURCE = join(import.meta.dirname, "../src");

test("each folder imports only from those before it in the architecture's table", () => {
  const table = /## Folders.*?\n## /s.exec(readFileSync(join(SOURCE, "../docs/architecture.md"), "utf8"))[0];
  const order = [...table.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
  const files = readdirSync(SOURCE, { recursive: true }).filter(
    (file) => file.includes(sep) && /\.tsx?$/.test(file),
  );
  const rank = (file) => order.indexOf(file.split(sep)[0]);
  expect(files.filter((file) => rank(file) < 0)).toEqual([]);

  const backwards = files.flatMap((file) =>
    [...readFileSync(join(SOURCE, file), "utf8").matchAll(/(?:from |import\()"(?<path>\.[^"]+)"/g)]
      .map(({ groups }) => groups)
      .filter(({ path }) => path.startsWith(".") && rank(join(dirname(file), path)) > rank(file))
      .map(({ path }) => `${file} imports ${path}`),
  );
  expect(backwards).toEqual([]);
});
