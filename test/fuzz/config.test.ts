// Large files are read through item templates. That must give what the library gives for the whole text.
import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { isCollection, isPair, stringify } from "yaml";
import { parseConfig } from "../../src/config/parse.ts";
import { findItemRuns } from "../../src/config/yaml/item-runs.ts";
import { MemoryBudget } from "../../src/config/yaml/memory-budget.ts";
import { readYaml } from "../../src/config/yaml/read-yaml.ts";
import { routeFields, style, write } from "../config/styles.ts";
import { fuzz } from "./fuzz.ts";

const RUNS = {
  seed: Number(process.env.SNI_EDGE_FUZZ_SEED ?? 11),
  numRuns: Number(process.env.SNI_EDGE_PROPERTY_RUNS ?? 1500),
};

const FILES = [
  `x_usual: &usual { balance: failover }
routes:
  - host: a.test  # first
    to: [10.0.0.1:443, "[::1]:8443", 'nas.lan', [::2]:1, 007, 1e3]

  # second, with "quotes", [brackets] and commas
  - { host: *.b.test, to: &pool unix:/run/b.sock, health: false }
  - Host: c.test
    <<: *usual
    to: *pool
    health:
      path: !!str /up
  - regex: '^(\\w+)\\.d$'
    name: "the d's caf\\u00e9\\x41\\n # not a comment"
    to: "$1.lan"
  - &e
    name: |+ # kept
      - a: b
       c

    to: two
      lines
  -
  - - ~
    - ? null
      : 0x10
    - 1.10
  - *e
timeouts: { idle: 1h }
`,
  "routes:\r\n- default: true\r\n  to: 8443\r\n- host: e.test\r\n  name: >-\r\n    - a: b\r\n  action: block\r\n- a\r\n- b\r\n- c",
  `x-text: |
  - a
  - b
  - c
  - d
x-quoted: "a, b,
  c, d, e', f, g"
routes: [
  { host: a, to: b }, # one
# two
  { host: "c", to: [d, e, f, g] },
  { host: &h 'i
    j', to: *h }
  , { "k":1, l:2, m },
  n: o, p, q,
]
`,
  `routes:
    -   "via": socks5://me:p%40ss@proxy:1080\t
        to:
        - a

        # between keys
        'regex': ^(a|b)\\.[a-z]{2,3}$
${`    -
        name: |-
            text
     # less indented
        to: &a
        ? k
        : v
        health:
    -   host: é.test
        to: 'a
          b'
        name: >+

`.repeat(3)}    - a
`,
  `[${`{ a: , "b":[c, {d: e}], ? f, it's: g's, # h, }\n  i: &j }, {k: 'l,m',n} ,\n`.repeat(3)} {}, o]`,
  JSON.stringify(
    { routes: [1, 2, 3, 4, 5, 6].map((n) => ({ host: `h${n}`, to: [n, n, n, n, n] })) },
    null,
    "\t",
  ),
];

/** Everything that loading and editing use: the data, the problems, and the kind and place of each node. */
function reading(text: string, useTemplates: boolean) {
  const tree = readYaml(text, { useTemplates });
  // The syntax errors that follow from the first one depend on how much of the text is parsed.
  if (Array.isArray(tree)) return tree.sort((a, b) => a.line - b.line).slice(0, 1);
  const outline = (node) => {
    if (isPair(node)) return [outline(node.key), outline(node.value)];
    const { range, type, flow, anchor, source } = node ?? {};
    const items = isCollection(node) && node.items.map(outline);
    // Nothing uses the other offsets, which depend on the node that the library gives a comment to.
    return { range: range?.slice(0, items && !flow ? 1 : 2), type, flow, anchor, source, items };
  };
  const { data, problems, routeLines, root } = tree;
  return { data, problems, routeLines, nodes: outline(root) };
}

function expectAgreement(text: string): void {
  expect(reading(text, true)).toEqual(reading(text, false));
}

const routes = fc.tuple(..."abcdef".split("").map(routeFields));
const handWritten = fc
  .tuple(routes, style)
  .map(([list, style]) => write(list, style).replaceAll("\n", style.lineEnd));
const anyValue = fc.jsonValue({ maxDepth: 2, stringUnit: "grapheme-ascii" });
const generated = fc
  .tuple(
    fc.array(fc.oneof(anyValue, fc.string({ unit: "binary" })), { minLength: 5, maxLength: 8 }),
    fc.record({
      collectionStyle: fc.constantFrom("any", "flow"),
      defaultStringType: fc.constantFrom("PLAIN", "QUOTE_SINGLE", "QUOTE_DOUBLE", "BLOCK_FOLDED"),
      defaultKeyType: fc.constant("PLAIN"),
      indentSeq: fc.boolean(),
      lineWidth: fc.constantFrom(0, 24),
    }),
  )
  .map(([list, options]) => stringify({ routes: list }, options));
const anyFile = fc.oneof(handWritten, generated, fc.constantFrom(...FILES));

test("the samples have items that are read through templates", () => {
  for (const text of FILES) expect(findItemRuns(text, new MemoryBudget("load")), text).not.toBeEmpty();
});

test("valid files read the same with templates and without", () => {
  fc.assert(fc.property(anyFile, expectAgreement), RUNS);
});

test("damaged files read the same too, with the same error in the same place", () => {
  const scrap = fc.constantFrom(
    ..."\n\r\t :-#&*!|>?[]{},'\"%@\\é2\ue001\ufeff",
    ...[
      "<<: ",
      "*a ",
      "&a ",
      "!!str ",
      "!!set ",
      "! ",
      "\\ue000",
      "---\n",
      "\n...\n",
      "? ",
      "- ",
      "\n#",
      " #",
      "",
    ],
  );
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(4), scrap), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(anyFile, damage, (file, cuts) => {
      const text = cuts.reduce((whole, [pick, length, insert]) => {
        const at = pick % (whole.length + 1);
        return whole.slice(0, at) + insert + whole.slice(at + length);
      }, file);
      expectAgreement(text);
    }),
    RUNS,
  );
});

test.each([
  ["a key over 1,024 characters", `x:\n- a: b\n- c: d\n- ${"e".repeat(1025)}: f\n- g: h\n- i: j`],
  ["a line that is indented too little", "a:\n  b: [c,\n   d,\n   e,\n  f,\n   g,\n   h]"],
  ["a string that goes on in column one", "a: [b,\n c,\n d, 'e\n#f',\n g,\n h]"],
  [
    "nesting that is too deep only in sum",
    `${"[".repeat(25)}a, b, ${"[".repeat(9)}${"]".repeat(9)}, c${"]".repeat(25)}`,
  ],
  [
    "nesting that is too deep inside a run",
    `${"[".repeat(25)}a, b, ${"[".repeat(9)}${"]".repeat(9)}, c, d, ${"[".repeat(9)}`,
  ],
  ["a line of a string that looks like a comment", "a: [b,\n c,\n 'e\n#f'\n ,\n g,\n h,\n i]"],
  ["a directive that redefines tags", "%TAG !! x\n---\n- a\n- b\n- !!str c\n- d\n- e"],
])("%s is an error with templates too", (_, text) => {
  expect(reading(text, true)).toBeArray();
  expectAgreement(text);
});

test.each([
  "{it's, b's} # '}\n ",
  "{a,,b}",
  "{,a}",
  "{ : a}",
  '{a: "\\ue000"}',
  "{a,}",
  "{a} {b}",
  "{a}: {b}",
  "{a: {b: {c, d}}}",
  "{ }",
])("the item %j reads the same with templates and without", (item) =>
  expectAgreement(`[a,\n b,\n c, ${item},\n d,\n e,\n f]`),
);

fuzz(
  "files, read with templates and without",
  FILES,
  (bytes) => {
    const text = bytes.toString("latin1");
    const result = parseConfig(text);
    expect(result.config !== undefined || result.problems.length > 0).toBe(true);
    expectAgreement(text);
  },
  1500,
);
