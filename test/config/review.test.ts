import { expect, test } from "bun:test";
import { reviewRoute } from "../../src/config/edit/review.ts";
import { parseConfig } from "../../src/config/parse.ts";
import { PATH } from "./files.ts";

const { config } = parseConfig(`
routes:
  - { host: a.test, to: x }
  - { name: second, host: b.test, to: x }
  - { glob: "*", to: x }
  - { default: true, to: x }
`);

const review = (fields, replacing?) =>
  reviewRoute(config, PATH, fields, replacing).problems.map(
    ({ severity, key, message }) => `${severity} ${key}: ${message}`,
  );

test("a sound route is built, with paths taken from the file's folder", () => {
  const { route, problems } = reviewRoute(config, PATH, {
    host: "C.test",
    to: [8443, "unix:c.sock"],
    via: null,
  });
  expect(problems).toEqual([]);
  expect(route).toMatchObject({ name: "c.test", backends: [{ port: 8443 }, { path: "/etc/edge/c.sock" }] });
});

test.each([
  [{ host: "a b", to: "x" }, /^error host:/],
  [{ host: "c.test" }, /^error to:/],
  [{ host: "c.test", to: "localhost" }, /^error to: .*leads back/],
  [{ host: "c.test", to: "x", health: { fall: 0 } }, /^error health:/],
  [{ host: "c.test", to: "x", listeners: ["web"] }, /^error listeners:/],
  [{ host: "c.test", to: "x", name: "second" }, /^error name:/],
  [{ host: ["c.test", "b.test"], to: "x" }, /^warning host: "b.test" is never reached.*"second"/],
  [{ regex: "^c", to: "x" }, /^warning regex: .*never reached/],
  [{ default: true, to: "x" }, /^warning default: .*never reached/],
])("%j has its problem tied to a key", (fields, problem) => {
  expect(review(fields)).toEqual([expect.stringMatching(problem)]);
});

test("a route stands where the one that it replaces does", () => {
  expect(review({ name: "second", host: "b.test", to: "y" }, "second")).toEqual([]);
  expect(review({ host: "b.test", to: "y" }, "a.test")).toEqual([expect.stringContaining('hides "b.test"')]);
  expect(review({ host: "a.test", alpn: "h2", to: "y" })).toEqual([]);
});
