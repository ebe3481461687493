import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse, parseAllDocuments } from "yaml";
import { fromJSONSchema } from "zod";
import committed from "../../sni-edge.schema.json";
import { buildProgram } from "../../src/cli/program.ts";
import { parseConfigBytes } from "../../src/config/parse.ts";
import { cli } from "../support/program.ts";
import { scenario } from "../support/scenario.ts";
import { ROOT } from "./support.ts";

const family = (command, path = "") => [
  [path.trim(), command],
  ...command.commands.flatMap((child) => family(child, `${path} ${child.name()}`)),
];

test.each(family(buildProgram()))("the help of `sni-edge %s` has an example of it", (path, command) => {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  expect(help.split("Examples:")[1] ?? help).toContain(`\n  sni-edge ${path}`);
});

scenario("sni-edge.schema.json is current; `sni-edge schema` writes it", async () => {
  expect(JSON.parse((await cli(["schema"])).stdout)).toEqual(committed);
});

const [configMap, deployment] = parseAllDocuments(
  readFileSync(join(ROOT, "deploy/kubernetes.yaml"), "utf8"),
).map((document) => document.toJS());

test("the schema takes a real file, and not a misspelt key or choice", () => {
  const accepts = (yaml) => fromJSONSchema(committed).safeParse(parse(yaml)).success;
  expect(accepts(configMap.data["config.yaml"])).toBe(true);
  expect(accepts("routes: [{ host: [a.test], to: 8443, health: { fall: 2 } }]")).toBe(true);
  expect(accepts("routes: [{ hots: a.test }]")).toBe(false);
  expect(accepts("routes: [{ balance: random }]")).toBe(false);
});

test("the Kubernetes manifest agrees with the file that it holds", () => {
  const { config } = parseConfigBytes(Buffer.from(configMap.data["config.yaml"]), "config.yaml");
  const { containers, terminationGracePeriodSeconds } = deployment.spec.template.spec;
  const [{ ports }] = containers;
  expect(ports.map((it) => it.containerPort)).toEqual([
    config.listeners[0].address.port,
    config.stats.address.port,
  ]);
  expect(config.timeouts.grace).toBeGreaterThan(0);
  expect(terminationGracePeriodSeconds).toBeGreaterThan(
    (config.timeouts.grace + config.timeouts.drain) / 1000,
  );
});
