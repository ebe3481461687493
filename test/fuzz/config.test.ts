import { expect, test } from "bun:test";
import { parsePlainly, parseWithTree } from "../../src/config/parse.ts";
import { liftPlainRoutes } from "../../src/config/yaml/plain-routes.ts";
import { fuzz } from "./fuzz.ts";

const FILES = [
  `x_usual: &usual { balance: failover }
routes:
  - host: a.test  # first
    to: [10.0.0.1:443, "[::1]:8443", 'nas.lan']

  # second
  - { host: *.b.test, to: unix:/run/b.sock, health: false }
  - host: c.test
    <<: *usual
    to: 10.0.0.3
    health:
      path: /up
  - regex: '^(\\w+)\\.d$'
    name: "the d's"
    to: "$1.lan"
timeouts: { idle: 1h }
`,
  "routes:\r\n- default: true\r\n  to: 8443\r\n- host: e.test\r\n  name: >-\r\n    - a: b\r\n  action: block",
];

test("plain routes are lifted out of the text, and others are left to the library", () => {
  expect(liftPlainRoutes(FILES[0]).runs.map((run) => run.map(({ line }) => line))).toEqual([[3, 7], [13]]);
  expect(parsePlainly(FILES[0], {})).toEqual(parseWithTree(FILES[0], {}).result);
  expect(parsePlainly(FILES[1], {})).toBeUndefined();
});

fuzz(
  "files, read plainly and in full",
  [...FILES, FILES[1].replace(/ {2}name.*- a: b\r\n/s, "")],
  (bytes) => {
    const text = bytes.toString("latin1");
    const [plain, { result }] = [parsePlainly(text, {}), parseWithTree(text, {})];
    expect(result.config !== undefined || result.problems.length > 0).toBe(true);
    if (plain) expect(plain).toEqual(result);
  },
  1500,
);
