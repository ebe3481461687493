// Large files are cheap in every style, and those that cannot be are refused.
import { expect, test } from "bun:test";
import { stringify } from "yaml";
import { parseConfig } from "../../src/config/parse.ts";
import { composeYaml } from "../../src/config/yaml/compose.ts";
import { findItemRuns } from "../../src/config/yaml/item-runs.ts";
import { MemoryBudget } from "../../src/config/yaml/memory-budget.ts";
import { repairYaml } from "../../src/config/yaml/repair.ts";
import { formatProblem } from "../../src/model/problem.ts";
import { addHost, edited, route } from "./files.ts";

const COUNT = 1000;
const times = (make, count = COUNT) => Array.from({ length: count }, (_, n) => make(n));
const routes = (make) => `routes:\n${times(make).join("")}`;
const block = (n) => `  - host: h${n}.test\n    to: nas.lan\n    health:\n      path: /h\n`;
const fields = (n) => ({ host: `h${n}.test`, to: "nas.lan", health: { path: "/h" } });
const report = (text) => parseConfig(text).problems.map((problem) => formatProblem("f", problem));

const STYLES = {
  block: routes(block),
  flow: routes((n) => `- { host: h${n}.test, to: [::1]:${n + 1000}, health: { path: /h } }\n`),
  "one-line JSON": JSON.stringify({ routes: times(fields) }),
  "indented JSON": JSON.stringify({ routes: times(fields) }, null, "\t"),
  "comments and CRLF": routes((n) => `# It's no. ${n}, "é"\n${block(n)}`).replaceAll("\n", "\r\n"),
  anchors: `x-a: &a { to: nas }\n${routes((n) => `- &r${n}\n  <<: *a\n  HOST: h${n}.test\n`)}`,
  "LibYAML's tags": routes((n) => `-\n\n  "host": "h${n}.test"\n  "to": ! "8443"\n`),
  "folded scalars": routes((n) => `- host: >-\n    h${n}.test\n  to: !!str "caf\\u00e9.lan"\n`),
};

test.each(Object.entries(STYLES))("with %s, the library parses only a few of the routes", (_, text) => {
  const runs = findItemRuns(repairYaml(text), new MemoryBudget("load"));
  const templates = runs.flatMap(({ items }) => items.map(({ template }) => template));
  expect(templates.length).toBeGreaterThan(COUNT - 10);
  expect(new Set(templates).size).toBe(1);
  expect(parseConfig(text).config.routes).toHaveLength(COUNT);
});

test.each(Object.entries(STYLES))("with %s, a route in the middle can be edited", (_, text) => {
  const subject = route("h500.test");
  const changed = edited(text, {
    op: "change",
    subject,
    fields: { host: "h500.test", to: "10.0.0.9", health: { path: "/h" } },
  });
  expect(changed.config.routes[500].backends).toMatchObject([{ ip: "10.0.0.9" }]);
  expect(edited(changed.text, changed.undo).text).toBe(text);
  expect(edited(text, { op: "remove", subject }).config.routes[500].name).toBe("h501.test");
});

test.each(["block", "flow"])("routes in %s style that all differ in shape share their templates", (style) => {
  const list = times((n) => {
    const entries = [
      ["host", times((nth) => `h${n}-${nth}.test`, 1 + (n % 5))],
      ["to", times((nth) => `b${nth}`, 1 + (n % 6))],
      ["alpn", times((nth) => `p${nth}`, 1 + (n % 7))],
    ];
    return Object.fromEntries(n % 4 ? entries : entries.reverse());
  });
  const text = stringify({ routes: list }, { collectionStyle: style });
  const items = findItemRuns(text, new MemoryBudget("load")).flatMap((run) => run.items);
  const templates = items.flatMap(({ template }) => template.parts.map((part) => part.template));
  expect(items.length).toBeGreaterThan(COUNT - 10);
  expect(new Set(templates).size).toBeLessThan(40);
  expect(parseConfig(text).config.routes).toHaveLength(COUNT);
});

test("scalars keep their spelling", () => {
  const names = ["007", "1e3", "0x10", "1.10", "yes", "2001-01-01"];
  const { config } = parseConfig(
    routes((n) => `- { name: ${names[n - 500] ?? `n${n}`}, host: h${n}, to: b }\n`),
  );
  expect(config.routes.slice(500, 506).map(({ name }) => name)).toEqual(names);
  expect(config.routes[500].line).toBe(502);
});

test.each([
  ["host: h1.test\n    to: b", /^f:3602:11: warning: .*never reached.*line 6\b/],
  ["host: a\n    to: b:70000", /^f:3603:9: port 70000/],
  ["host: a\n    to: b\n    Host: c", /^f:3604:5: "Host" is set twice/],
  ['host: "a\n    to: b', /^f:3602:11: a quote is never closed/],
  ["host: a\n\tto: b", /^f:3603:1: .*tab/],
])("%j among many routes is reported in its place", (keys, problem) => {
  const text = routes((n) => (n === 900 ? `  - ${keys}\n` : block(n)));
  expect(report(text)).toEqual([expect.stringMatching(problem)]);
});

test("an alias bomb among many items is caught", () => {
  const levels = times((n) => `- &a${n + 1} [*a${n}, *a${n}]\n`).join("");
  expect(report(`x-bomb:\n- &a0 a\n${levels}routes: []`)).toEqual([
    expect.stringContaining("2,000,000 values"),
  ]);
});

test.each([
  ["blank lines", () => "\n".repeat(11e6)],
  ["empty documents", () => "---\n".repeat(1e6)],
  ["tiny items", () => `x-a: [${`[${"a,".repeat(400)}],`.repeat(12_000)}]`],
])("a file with too many %s is refused", (_, make) => {
  expect(report(`routes: []\n${make()}`)).toEqual([expect.stringContaining("2 GB of memory to load")]);
});

test.each([
  ["commas", `routes: [${",".repeat(100_000)}]`, "f:1:11: this text does not belong here"],
  ["closing brackets", `routes: []\n${"]".repeat(100_000)}`, "f:2:1: this text does not belong here"],
  ["escapes", `routes: "${"\\q".repeat(100_000)}"`, "f:1:10: a backslash"],
  ["unknown tags", `routes: [${"!a b,".repeat(50_000)}]`, "f:1:10: this value starts"],
])("only the first errors are kept from a flood of %s", (_, text, first) => {
  expect(composeYaml(text, 32).errors.length).toBeLessThanOrEqual(20_001);
  expect(report(text)).toEqual([expect.stringContaining(first)]);
});

test("a flood of errors at the start is reported without reading the rest", () => {
  expect(report(`routes: [${",".repeat(8e6)}]`)).toEqual([expect.stringContaining("f:1:11: this text")]);
}, 30_000);

test("a flood of harmless tags does not hide an error", () => {
  expect(composeYaml(`[${"!!int 1,".repeat(30_000)},]`, 32).errors).toHaveLength(1);
});

test("brackets that never close are refused without a long search", () => {
  expect(report(`routes: ${"[,".repeat(2e6)}`)).toEqual([expect.stringMatching(/nested over 32|2 GB/)]);
}, 30_000);

test("an edit, which reads the file twice, is refused at a smaller size", () => {
  expect(() => edited(`routes: []${"\n".repeat(6e6)}`, addHost("a"))).toThrow("2 GB of memory to edit");
});
