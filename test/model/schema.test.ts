// What follows from a key's entry in the schema. The tests walk the schema, so they cover a new key too.
import { describe, expect, spyOn, test } from "bun:test";
import { join } from "node:path";
import * as fc from "fast-check";
import { Pattern } from "../../src/address/pattern.ts";
import { buildProgram } from "../../src/cli/program.ts";
import { buildConfig } from "../../src/config/build/config.ts";
import { Scope } from "../../src/config/build/scope.ts";
import { toFields } from "../../src/config/edit/values.ts";
import { validateKeys } from "../../src/config/validate/validate.ts";
import { MAX_PROBLEMS } from "../../src/model/problem.ts";
import { fileSchema } from "../../src/model/schema/file.ts";
import { healthSchema } from "../../src/model/schema/health.ts";
import { listenerSchema } from "../../src/model/schema/listener.ts";
import { OPTION_KEYS, routeSchema } from "../../src/model/schema/route.ts";
import { camelCase } from "../../src/model/schema/section.ts";
import { readPattern } from "../../src/model/values/pattern.ts";
import { LISTENER_FIELDS } from "../../src/tui/forms/listener-fields.ts";
import { ROUTE_FIELDS } from "../../src/tui/forms/route-fields.ts";

/** A key that is not a choice is tried with the first of these that it accepts. */
const SAMPLES = ["stderr", "7", "7s", "7/s", "10.0.0.7", "fd00::7", "socks5://proxy"];
const ROUTE = { host: "a.test", to: "b.test" };
const { properties } = fileSchema.json;

function load(data) {
  const findings = [];
  const config = buildConfig(validateKeys(data, findings), () => 0, new Scope(findings, "."));
  return { config, findings };
}

const topSection = (name, required = {}) => ({
  name,
  schema: fileSchema.keys[name].type,
  json: properties[name],
  build: (keys) => load({ [name]: { ...required, ...keys } }).config[name],
});

const SECTIONS = [
  { name: "file", schema: fileSchema, json: fileSchema.json, build: (keys) => load(keys).config },
  {
    name: "route",
    schema: routeSchema,
    json: properties.routes.items,
    build: (keys) => load({ routes: [{ ...ROUTE, ...keys }] }).config.routes[0],
    field: (key) => ROUTE_FIELDS.find((field) => field.key === key),
  },
  {
    name: "health",
    schema: healthSchema,
    json: properties.routes.items.properties.health.anyOf[1],
    build: (health) => load({ routes: [{ ...ROUTE, health }] }).config.routes[0].health,
    field: (key) => ROUTE_FIELDS.find((field) => field.key === `health.${key}`),
  },
  {
    name: "listener",
    schema: listenerSchema,
    json: properties.listeners.additionalProperties.anyOf[1],
    build: (keys) => load({ listeners: { a: { listen: "1", ...keys } } }).config.listeners[0],
    field: (key) => LISTENER_FIELDS.find((field) => field.key === key),
  },
  ...["timeouts", "log", "resolver", "limits", "dns"].map((name) => topSection(name)),
  topSection("stats", { listen: "1" }),
];

describe.each(SECTIONS)("$name", ({ schema, json, build, field }) => {
  const keys = Object.entries(schema.keys);
  const copied = keys.filter(([, key]) => !key.hasBuilder);

  test.each(copied)("%s reaches the model, with its default or its value", (name, { type }) => {
    expect(build({})[camelCase(name)]).toEqual(schema.defaults[name]);
    const read = (text) => type.read(text, [], () => {});
    const texts = type.choices?.map(String) ?? SAMPLES.filter((text) => read(text) !== undefined).slice(0, 1);
    expect(texts).not.toBeEmpty();
    for (const text of texts) expect(build({ [name]: text })[camelCase(name)]).toEqual(read(text));
  });

  test.each(keys)("%s is described in the JSON Schema", (name, key) => {
    expect(json.properties[name].description).toStartWith(key.help);
    if ("default" in key) expect(json.properties[name].default).toEqual(key.default);
  });

  if (!field) return;
  test.each(copied)("%s is in the form, with all of its choices", (name, { type, help, forwardOnly }) => {
    const spec = field(name);
    expect(spec.help).toBe(help);
    const words = type.choices?.map((word) => ({ true: "yes", false: "no" })[word] ?? word) ?? [];
    expect([spec.blank, ...(spec.choices ?? [])]).toEqual(expect.arrayContaining(words));
    if (forwardOnly) expect([spec.applies({}), spec.applies({ action: "block" })]).toEqual([true, false]);
  });

  test.each(keys)("an edit writes %s as a boolean only if the key reads one", (name, { type }) => {
    const isBoolean = type.read("no", [], () => {}) === false;
    expect(toFields({ [name]: "no" })).toEqual({ [name]: isBoolean ? false : "no" });
  });
});

test.each(OPTION_KEYS)("the option for %s has the schema's help and choices", (name) => {
  const { option, type } = routeSchema.keys[name];
  const [add] = buildProgram().commands.find((command) => command.name() === "route").commands;
  const found = add.options.find((candidate) => candidate.attributeName() === camelCase(name));
  expect(found.description).toBe(option.help);
  expect(found.argChoices?.filter((word) => word !== "off")).toEqual(type.choices);
});

test("the form spells Forwarded-For as the HTTP field does", () => {
  expect(ROUTE_FIELDS.find(({ key }) => key === "forwarded_for").label).toBe("Forwarded-For");
});

test("findings past those that are shown are only counted, and errors are kept before warnings", () => {
  const warned = Array(10_000).fill({ ...ROUTE, enabled: "no", to: "fd00::1:8443" });
  const { findings } = load({ routes: [...warned, { ...ROUTE, allow: Array(20_000).fill("x") }] });
  expect(findings.length).toBeLessThan(5 * MAX_PROBLEMS);
  expect(findings.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(30_000);
  const shown = findings.slice(0, MAX_PROBLEMS);
  expect(shown.map(({ path }) => path.at(-1))).toEqual([...Array(MAX_PROBLEMS).keys()]);
});

test.each(["a", "*", "**a?.*.", "*a".repeat(126), "?".repeat(253)])(
  "a glob that is not compiled has the captures of a compiled one: case %#",
  (glob) => expect(readPattern("glob", glob).captureCount).toBe(new Pattern("glob", glob).captureCount),
);

test("a regex that is not compiled is valid, and has the captures of a compiled one", () => {
  const token = fc.constantFrom(..."a - . \\. \\w \\d \\ [ [^ ] a-z 0-9 _ ( ) (?: | * + ? ^ $".split(" "));
  const outcome = (read) => {
    try {
      return read().captureCount;
    } catch {
      return "invalid";
    }
  };
  const agrees = (source) =>
    expect(outcome(() => readPattern("regex", source))).toBe(outcome(() => new Pattern("regex", source)));
  fc.assert(fc.property(fc.string({ unit: token, minLength: 1, maxLength: 7 }), agrees), { numRuns: 20_000 });
  for (const unit of ["a*", "()", "(|)", "(a*)?", "(a*|a*)?", "[^.]+"])
    for (const length of [253, 2000]) agrees(unit.repeat(Math.floor(length / unit.length)));
});

test("a simple regex is read without being compiled", () => {
  const compile = spyOn(require("re2js").RE2JS, "compile");
  const { captureCount } = readPattern("regex", String.raw`^(www|api)\.([a-z0-9-]+)\.\w+\.example\.com$`);
  const calls = compile.mock.calls.length;
  compile.mockRestore();
  expect([captureCount, calls]).toEqual([2, 0]);
});

test.each(["192.0.2.1", "192.0.2.1:1", "localhost:1"])(
  "the one loop is found among many listeners and routes to %s",
  (to) => {
    const listeners = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`l${n}`, `${2000 + n}`]));
    const routes = Array.from({ length: 500 }, (_, n) => ({ host: `a${n}.test`, to }));
    const { findings } = load({ listeners, routes: [...routes, { host: "b.test", to: "2999" }] });
    expect(findings).toMatchObject([{ path: ["routes", 500, "to", 0], isLoop: true }]);
  },
);

test("listeners share the top-level deny list", () => {
  const { config } = load({ listeners: { a: "1", b: "2" }, deny: "192.0.2.0/24" });
  for (const { access } of config.listeners) expect(access.deny).toBe(config.deny);
});

test("a worker does not load the schema", async () => {
  const entrypoints = [join(import.meta.dirname, "../../src/worker.ts")];
  const { outputs } = await Bun.build({ entrypoints, target: "bun" });
  expect(await outputs[0].text()).not.toContain("model/schema/");
});
