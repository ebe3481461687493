import { expect, setDefaultTimeout, test } from "bun:test";
import * as fc from "fast-check";
import { decodeText } from "../../src/config/decode.ts";
import { parseConfig, parseConfigBytes } from "../../src/config/parse.ts";
import { edited, listener, PATH, route } from "./files.ts";
import { routeFields, styledFile } from "./styles.ts";

// Only a guard against hangs.
setDefaultTimeout(120_000);

const RUNS = { seed: 3, numRuns: Number(process.env.SNI_EDGE_PROPERTY_RUNS ?? 250) };

const unplaced = (config) => config.routes.map(({ line, ...rest }) => rest);
const routesOf = (routes) => unplaced(parseConfig(JSON.stringify({ routes })).config);
const nameAt = (file, index) => parseConfigBytes(file.bytes, PATH).config.routes[index].name;
const commentsOf = (text, kind = "\\w+") => text.match(new RegExp(`# ${kind} \\w+`, "g")) ?? [];

/** What every edit must keep, and that it can be taken back. */
function expectKept(file, result) {
  expect(decodeText(result.bytes)).toEqual({ ...decodeText(file.bytes), text: result.text });
  const { lineEnd, layout } = file.style;
  if (file.text.includes(lineEnd)) expect(result.text.replaceAll(lineEnd, "")).not.toMatch(/[\r\n]/);
  expect(/[\r\n]$/.test(result.text)).toBe(/[\r\n]$/.test(file.text));
  expect(commentsOf(result.text, "about")).toEqual(commentsOf(file.text, "about"));
  if (layout.endsWith("json")) expect(JSON.parse(result.text).routes).toBeArray();
  expect(edited(result.bytes, JSON.parse(JSON.stringify(result.undo))).bytes).toEqual(file.bytes);
}

test("adding a route and removing it restores the bytes", () => {
  fc.assert(
    fc.property(styledFile(), routeFields("new"), (file, fields) => {
      const added = edited(file.bytes, { op: "add_route", fields });
      expect(unplaced(added.config)).toEqual(routesOf([...file.routes, fields]));
      expect(commentsOf(added.text)).toEqual(commentsOf(file.text));
      expectKept(file, added);
      const removed = edited(added.bytes, { op: "remove", subject: added.subject });
      expect(removed.text).toBe(file.text);
      expect(removed.bytes).toEqual(file.bytes);
    }),
    RUNS,
  );
});

test("any route can be changed into any other", () => {
  fc.assert(
    fc.property(styledFile(1), fc.nat(), routeFields("new"), (file, pick, fields) => {
      const index = pick % file.routes.length;
      const changed = edited(file.bytes, { op: "change", subject: route(nameAt(file, index)), fields });
      expect(unplaced(changed.config)).toEqual(routesOf(file.routes.with(index, fields)));
      expectKept(file, changed);
    }),
    RUNS,
  );
});

test("setting a key and unsetting it restores the bytes", () => {
  fc.assert(
    fc.property(styledFile(1), fc.nat(), (file, pick) => {
      const index = pick % file.routes.length;
      const [subject, fields] = [route(nameAt(file, index)), file.routes[index]];
      expect(edited(file.bytes, { op: "change", subject, fields }).bytes).toEqual(file.bytes);
      const set = edited(file.bytes, { op: "change", subject, fields: { ...fields, bandwidth: "1MB" } });
      expect(set.config.routes[index].bandwidth).toBe(1_000_000);
      expect(edited(set.bytes, { op: "change", subject, fields }).text).toBe(file.text);
    }),
    RUNS,
  );
});

test("any route can be removed", () => {
  fc.assert(
    fc.property(styledFile(1), fc.nat(), (file, pick) => {
      const index = pick % file.routes.length;
      const removed = edited(file.bytes, { op: "remove", subject: route(nameAt(file, index)) });
      expect(unplaced(removed.config)).toEqual(routesOf(file.routes.toSpliced(index, 1)));
      expectKept(file, removed);
    }),
    RUNS,
  );
});

test("a listener can be added, renamed and removed", () => {
  fc.assert(
    fc.property(styledFile(), (file) => {
      const added = edited(file.bytes, {
        op: "add_listener",
        name: "ssh",
        fields: { listen: 22, protocol: "tcp" },
      });
      expect(added.config.listeners.at(0).name).toBe("https");
      expect(added.config.listeners.at(-1)).toMatchObject({ name: "ssh", protocol: "tcp" });
      expectKept(file, added);
      // JSON has no comment to mark the implicit listener with.
      if (file.style.listeners || !file.style.layout.endsWith("json"))
        expect(edited(added.bytes, { op: "remove", subject: listener("ssh") }).text).toBe(file.text);

      const fields = { listen: "[::1]:444", reuse_port: true };
      const renamed = edited(file.bytes, { op: "change", subject: listener("https"), rename: "tls", fields });
      expect(renamed.config.listeners[0]).toMatchObject({
        name: "tls",
        reusePort: true,
        address: { port: 444 },
      });
      expect(renamed.config.routes.map((it) => it.listeners)).toEqual(file.routes.map(() => ["tls"]));
      expectKept(file, renamed);
    }),
    RUNS,
  );
});

test("any printable text survives as a value", () => {
  const names = fc.oneof(
    fc.string({ unit: "grapheme", minLength: 1 }),
    fc.string({ minLength: 1, maxLength: 4 }),
  );
  fc.assert(
    fc.property(names, fc.constantFrom("routes: []\n", "routes: [ ]\n"), (name, text) => {
      fc.pre(name === name.trim() && !/\p{C}/u.test(name));
      const { config } = edited(text, { op: "add_route", fields: { name, default: true, to: 1 } });
      expect(config.routes[0].name).toBe(name);
    }),
    RUNS,
  );
});
