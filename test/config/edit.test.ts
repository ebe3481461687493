import { expect, test } from "bun:test";
import type { Fields, Subject } from "../../src/config/edit/edit.ts";
import { readConfigBytes } from "../../src/config/store/load.ts";
import { runFileTask } from "../../src/config/store/tasks/file-tasks.ts";
import { dedent } from "../support/router.ts";
import { addHost, edited, listener, makeFile, route } from "./files.ts";

const FILE = dedent(`
  # Home
  listeners:
    https: 443
    alt:
      listen: 8443   # for the old phone

  routes:
    # The blog
    - Host: 'a.test'
      to:
        - 10.0.0.1   # new
        - 10.0.0.2   # old
      Proxy-Protocol: v1
      listeners: [https, ALT]
      # allow: private

    - host: *.b.test
      to: [::1]:4430
      enabled: yes
`);
const A = { host: "a.test", to: ["10.0.0.1", "10.0.0.2"], proxy_protocol: "v1", listeners: ["https", "ALT"] };
const changeA = (fields) =>
  ({ op: "change", subject: route("a.test"), fields: { ...A, ...fields } }) as const;

function readFields(path: string, subject: Subject): Promise<Fields> {
  return runFileTask({ warning: console.error }, "fields", readConfigBytes(path), path, subject);
}

test("fields are read as the file has them", async () => {
  const path = makeFile(FILE);
  expect(await readFields(path, route("a.test"))).toEqual(A);
  expect(await readFields(path, route("*.b.test"))).toEqual({
    host: "*.b.test",
    to: "[::1]:4430",
    enabled: true,
  });
  expect(await readFields(path, listener("https"))).toEqual({ listen: 443 });
  expect(await readFields(`${path}.absent`, listener("https"))).toEqual({ listen: 443 });
  await expect(readFields(path, route("c.test"))).rejects.toThrow('no route "c.test"');
});

test.each([
  [{ host: "c.test" }, "'a.test'", "'c.test'"],
  [{ proxy_protocol: "v2" }, "v1", "v2"],
  [{ proxy_protocol: null }, "    Proxy-Protocol: v1\n", ""],
  [{ to: "10.0.0.2" }, "      - 10.0.0.1   # new\n", ""],
  [{ to: ["10.0.0.1", "nas", "10.0.0.2"] }, "# new\n", "# new\n      - nas\n"],
  [{ host: null, glob: "a.*" }, "Host: 'a.test'", 'glob: "a.*"'],
  [{ enabled: false }, "ALT]\n", "ALT]\n    enabled: false\n"],
])("changing %j touches only its own text", (fields, old, replacement) => {
  expect(edited(FILE, changeA(fields)).text).toBe(FILE.replace(old, replacement));
});

test("a new route follows its neighbour's layout", () => {
  expect(edited(FILE, addHost("c.test")).text).toBe(`${FILE}\n  - host: c.test\n    to: 127.0.0.1:9\n`);
  expect(edited("routes:\n- {host: 'a', to: 'b'}", addHost("c")).text).toEndWith(
    "}\n- {host: 'c', to: '127.0.0.1:9'}",
  );
});

test.each(["", "# mine\n", "---\n", "routes:\n", "routes: ~ # none\n", "workers: 1", "{}"])(
  "a route can be added to %j",
  (text) => {
    const added = edited(text, addHost("a.test"));
    expect(added.config.routes).toHaveLength(1);
    expect(edited(added.bytes, added.undo).config.routes).toEqual([]);
  },
);

test("a file with errors is not edited, nor is one given any", () => {
  expect(() => edited("routes:\n  - host: a\n    too: b\n", addHost("c"))).toThrow(/:3:5: unknown key/);
  expect(() => edited(FILE, changeA({ to: "a:99999" }))).toThrow("out of range");
  expect(() => edited(FILE, changeA({ to: [] }))).toThrow("no backend");
  expect(() => edited(FILE, addHost("x\nuser: root"))).toThrow("holds a space");
  expect(() => edited(FILE, { op: "add_route", fields: {} })).toThrow("which names");
});

test("an edit may not take the file past 32 MB", () => {
  const patch = { at: 0, before: "", remove: "", insert: `#${"x".repeat(32 * 2 ** 20)}\n`, after: "routes" };
  expect(() => edited("routes: []\n", { op: "revert", patches: [patch] })).toThrow("limit of 32 MB");
});

test("an edit is refused if its subject is not as expected", () => {
  expect(edited(FILE, { ...changeA({ to: "nas" }), expected: A }).text).toContain("nas");
  const expected = { ...A, to: "10.0.0.1" };
  expect(() => edited(FILE, { ...changeA({}), expected })).toThrow("someone else");
  expect(() => edited(FILE, { op: "remove", subject: route("a.test"), expected })).toThrow("someone else");
});

test("only the warnings that an edit brings about are reported", () => {
  const twice = edited(FILE, addHost("a.test"));
  expect(twice.subject).toEqual(route("a.test#2"));
  expect(twice.warnings).toEqual([expect.stringContaining("never reached")]);
  expect(
    edited(twice.text, { op: "add_listener", name: "web", fields: { listen: 80, protocol: "http" } })
      .warnings,
  ).toEqual([]);
});

test("routes follow a listener that is renamed or removed", () => {
  const renamed = edited(FILE, {
    op: "change",
    subject: listener("alt"),
    rename: "old",
    fields: { listen: 8443 },
  });
  expect(renamed.text).toBe(FILE.replace(/alt/gi, "old"));
  const removed = edited(FILE, { op: "remove", subject: listener("alt") });
  expect(removed.text).toBe(FILE.replace(/ {2}alt:\n.*\n/, "").replace(", ALT", ""));
  expect(removed.warnings).toEqual(['"alt" was also taken out of 1 route']);

  const onlyAlt = FILE.replace("https, ALT", "alt");
  expect(() => edited(onlyAlt, { op: "remove", subject: listener("alt") })).toThrow('1 route ("a.test")');
  expect(() => edited(removed.text, { op: "remove", subject: listener("https") })).toThrow("only listener");
  expect(() => edited(FILE, { op: "add_listener", name: "alt", fields: { listen: 1 } })).toThrow("already");
});

test("shared values are overridden where that is safe, and refused where it is not", () => {
  const text = dedent(`
    x-base: &base { balance: failover }
    routes:
      - host: a.test
        to: &pool [10.0.0.1, 10.0.0.2]
      - <<: *base
        host: b.test
        to: *pool
  `);
  const b = { balance: "failover", host: "b.test", to: ["10.0.0.1", "10.0.0.2"] };
  const change = (name, fields) => edited(text, { op: "change", subject: route(name), fields }).text;
  expect(change("b.test", { ...b, to: "nas" })).toBe(text.replace("*pool", "nas"));
  expect(change("b.test", { ...b, balance: "client_hash" })).toBe(`${text}    balance: client_hash\n`);
  expect(() => change("b.test", { ...b, balance: null })).toThrow("anchor");
  expect(() => change("a.test", { host: "a.test", to: "nas" })).toThrow("anchor");
  expect(() => edited(text, { op: "remove", subject: route("a.test") })).toThrow("anchor");
  expect(() => edited("x-all: &all []\nroutes: *all\n", addHost("a"))).toThrow("anchor");
});

test("an undo outlives changes to other lines, but not to its own", () => {
  const first = edited(FILE, addHost("c.test"));
  const second = edited(`# moved\n${first.text}`, addHost("d.test"));
  expect(edited(second.text, first.undo).text).toBe(`# moved\n${edited(FILE, addHost("d.test")).text}`);
  expect(edited(first.text.replace("yes", "no"), first.undo).text).toBe(FILE.replace("yes", "no"));
  for (const text of [first.text.replace(":9", ":99"), `${first.text}    allow: private\n`, FILE])
    expect(() => edited(text, first.undo)).toThrow("cannot be undone");
});

test("an undo does not land on a route that looks alike", () => {
  const routes = (...hosts) => `routes:\n${hosts.map((host) => `  - host: ${host}\n    to: x\n`).join("")}`;
  const { undo } = edited(routes("a", "b").replace(/x\n$/, "y\n"), {
    op: "change",
    subject: route("b"),
    fields: { host: "b", to: "x" },
  });
  expect(() => edited(routes("a", "c"), undo)).toThrow("cannot be undone");
});

test("an undo brings back the only Latin-1 letter as it was", () => {
  const bytes = Buffer.from("routes:\n  - host: a # caf\xe9\n    to: b\n", "latin1");
  const removed = edited(bytes, { op: "remove", subject: route("a") });
  expect(edited(removed.bytes, removed.undo).bytes).toEqual(bytes);
});

test("text pasted from a web page keeps its odd spaces and quotes", () => {
  const text = "routes:\n\u00a0\u00a0- host:\u00a0“a.test”\n\u00a0\u00a0\u00a0\u00a0to: b\n";
  const changed = edited(text, {
    op: "change",
    subject: route("a.test"),
    fields: { host: "a.test", to: "c" },
  });
  expect(changed.text).toBe(text.replace("to: b", "to: c"));
  expect(edited(text, addHost("d")).text).toStartWith(text);
});
