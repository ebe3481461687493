// Imports run one way. These tests read the source as text, so that imports of types count too.
import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const SOURCE = join(import.meta.dirname, "../src");
const ARCHITECTURE = readFileSync(join(SOURCE, "../docs/architecture.md"), "utf8");

const files = readdirSync(SOURCE, { recursive: true }).filter((file) => /\.tsx?$/.test(file));
const read = (file) => readFileSync(join(SOURCE, file), "utf8");
const imports = files.flatMap((file) =>
  [...read(file).matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, path]) => [
    file,
    join(dirname(file), path),
  ]),
);

/** The folders in the first column of the table under a heading. */
function foldersUnder(heading) {
  const section = ARCHITECTURE.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  return [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
}

test.each([
  ["src", "", "Folders"],
  ["src/net", "net/", "A connection's life"],
  ["src/tui", "tui/", "The UI"],
])(
  "each folder of %s imports only from those before it in the architecture's table",
  (_, parent, heading) => {
    const order = foldersUnder(heading);
    const isInFolder = (file) => file.startsWith(parent) && file.includes("/", parent.length);
    const rank = (file) => order.indexOf(file.slice(parent.length).split("/")[0]);
    expect(files.filter((file) => isInFolder(file) && rank(file) < 0)).toEqual([]);

    const backwards = imports.filter(
      ([from, to]) => isInFolder(from) && isInFolder(to) && rank(to) > rank(from),
    );
    expect(backwards).toEqual([]);
  },
);

test("no files or subfolders of a folder import each other in a circle", () => {
  // An import counts between the two entries of the deepest folder that holds both of its ends.
  let edges = imports.map((ends) => {
    const [from, to] = ends.map((file) => file.split("/"));
    const depth = from.findIndex((name, at) => name !== to[at]) + 1;
    return [from.slice(0, depth).join("/"), to.slice(0, depth).join("/")];
  });
  // An entry that imports nothing, or that nothing imports, is in no circle. Remove those until none is left.
  for (let count = -1; count !== edges.length; ) {
    count = edges.length;
    const importers = new Set(edges.map(([from]) => from));
    const imported = new Set(edges.map(([, to]) => to));
    edges = edges.filter(([from, to]) => imported.has(from) && importers.has(to));
  }
  expect([...new Set(edges.map(([from, to]) => `${from} imports ${to}`))]).toEqual([]);
});

test("each exported name has one meaning", () => {
  const EXPORT = /^export (?:async )?(?:function\*?|const|class|interface|type) (\w+)/gm;
  const exported = files.flatMap((file) =>
    [...read(file).matchAll(EXPORT)].map(([, name]) => ({ name, file })),
  );
  const byName = [...Map.groupBy(exported, ({ name }) => name).values()];
  expect(byName.filter((uses) => uses.some(({ file }) => file !== uses[0].file))).toEqual([]);
});

test("a worker loads neither the schema nor its readers, nor their libraries", async () => {
  const { metafile } = await Bun.build({
    entrypoints: [join(SOURCE, "worker.ts")],
    target: "bun",
    metafile: true,
  });
  const forbidden =
    /model\/(schema|values)\/|node_modules\/(zod|yaml|p-limit|quick-lru|damerau-levenshtein)\//;
  expect(Object.keys(metafile.inputs).filter((path) => forbidden.test(path))).toEqual([]);
});
