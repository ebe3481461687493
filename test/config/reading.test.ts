// However the file was saved or typed, it reads as its writer meant.
import { expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { parseConfig, parseConfigBytes } from "../../src/config/parse.ts";
import { loadConfig } from "../../src/config/store/load.ts";
import { locateConfig } from "../../src/config/store/locate.ts";
import { makeTempDir } from "../support/scenario.ts";
import { addHost, edited, makeFile, PATH } from "./files.ts";
import { styledFile } from "./styles.ts";

const CLEAN = `# café
routes:
  - host: "*.a.test"
    to: "[::1]:8443"
    proxy_protocol: v2
    enabled: true
`;
const wide = (text) => Buffer.from(text, "utf16le");
const read = (content) => parseConfigBytes(Buffer.from(content), PATH);
const errorOf = ({ config, problems }) => (config ? "valid" : problems[0].message);

test.each(
  Object.entries({
    "a byte-order mark": `\ufeff${CLEAN}`,
    "two byte-order marks": `\ufeff\ufeff${CLEAN}`,
    "UTF-16LE": wide(`\ufeff${CLEAN}`),
    "UTF-16BE": wide(`\ufeff${CLEAN}`).swap16(),
    "UTF-16LE without a mark": wide(CLEAN),
    "UTF-16BE without a mark": wide(CLEAN).swap16(),
    "a Latin-1 comment": Buffer.from(CLEAN, "latin1"),
    CRLF: CLEAN.replaceAll("\n", "\r\n"),
    "lone CRs": CLEAN.replaceAll("\n", "\r"),
    "no final line end": CLEAN.trimEnd(),
    "trailing blanks": CLEAN.replaceAll("\n", " \t\n"),
    "no quotes": CLEAN.replaceAll('"', ""),
    "curly quotes": CLEAN.replace(/"(.*)"/g, "“$1”"),
    "no-break spaces": CLEAN.replaceAll(" ", "\u00a0"),
    capitals: CLEAN.toUpperCase(),
    "dashes in keys": CLEAN.replace("_", "-"),
    "yes for true": CLEAN.replace("true", "Yes"),
    "a final dot": CLEAN.replace(".test", ".test."),
    "document markers": `${CLEAN.replace("# café", "---")}...\n`,
  }),
)("a file with %s reads as a clean one", (_, content) => {
  expect(read(content)).toEqual({ config: read(CLEAN).config, problems: [] });
  expect(read(content).config.routes[0]).toMatchObject({ line: 3, match: { hosts: ["*.a.test"] } });
});

test("bytes whose meaning would be a guess are refused", () => {
  expect(errorOf(read(Buffer.from("routes: [{ host: café.test, to: a }]", "latin1")))).toContain("not UTF-8");
  expect(read(Buffer.from("routes: [{ host: b\xa8\xb9, to: a }]", "latin1")).problems).toHaveLength(1);
  expect(errorOf(read(wide(CLEAN).subarray(0, -1)))).toContain("middle of a UTF-16");
  expect(errorOf(read(`${CLEAN}\0\0\0\0`))).toContain("zero bytes");
});

test("anchors, aliases and merges are followed, and a route's own keys win", () => {
  const { config } = parseConfig(`
x-base: &base { to: nas, balance: failover }
routes:
  - { <<: *base, host: a }
  - { to: other, <<: [*base], host: b }`);
  expect(config.routes).toMatchObject([
    { balance: "failover", backends: [{ hostname: "nas" }] },
    { balance: "failover", backends: [{ hostname: "other" }] },
  ]);
});

test("what is not a readable file is named for what it is", () => {
  const big = makeFile("");
  const dir = dirname(big);
  truncateSync(big, 33 * 2 ** 20);
  symlinkSync("loop", join(dir, "loop"));
  execFileSync("mkfifo", [join(dir, "pipe")]);
  expect(
    ["edge.yaml", "loop", "pipe", ".", "absent"].map((name) => errorOf(loadConfig(join(dir, name)))),
  ).toEqual(
    ["32 MB", "leads back", "a pipe", "a directory", "does not exist"].map((part) =>
      expect.stringContaining(part),
    ),
  );
});

test("depth, aliases, listeners and problems have limits", () => {
  expect(errorOf(read(`routes: ${"[".repeat(100_000)}`))).toContain("nested over 32");
  const levels = Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(10)}]`);
  expect(errorOf(read(`x-0: &a0 a\n${levels.join("\n")}\nroutes: *a12`))).toContain("2,000,000 values");
  const listeners = Array.from({ length: 1025 }, (_, n) => `l${n}: ${n + 1}`);
  expect(errorOf(read(`listeners: { ${listeners} }\nroutes: []`))).toContain("over 1024 listeners");
  const { problems } = read(`routes:\n${"- { host: a }\n".repeat(1200)}`);
  expect(problems).toHaveLength(1001);
  expect(problems.at(-1).message).toContain("more not shown");
});

test("the flag comes before the variable, and that before the usual places", () => {
  const home = makeTempDir();
  const personal = join(home, "sni-edge", "config.yaml");
  mkdirSync(dirname(personal));
  writeFileSync(personal, "");
  const env = { XDG_CONFIG_HOME: home, SNI_EDGE_CONFIG: "/named.yaml" };
  expect(locateConfig("/flag.yaml", env)).toEqual({ path: "/flag.yaml", exists: false, explicit: true });
  expect(locateConfig(undefined, env).path).toBe("/named.yaml");
  expect(locateConfig(undefined, { XDG_CONFIG_HOME: home })).toMatchObject({ exists: true, explicit: false });
});

test("a damaged file is valid or has an error with a fix, and if valid it can be edited", () => {
  const scrap = fc.constantFrom(..."\n\t :-#&*!|>?[]{},'\"%@\\é", "<<: ", "*a ", "&a ", "---\n", "? ", "");
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(6), scrap), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(styledFile(), damage, (file, cuts) => {
      const text = cuts.reduce((whole, [pick, length, insert]) => {
        const at = pick % (whole.length + 1);
        return whole.slice(0, at) + insert + whole.slice(at + length);
      }, file.text);
      const { config, problems } = parseConfig(text);
      expect(problems.some(({ severity }) => severity === "error")).toBe(config === undefined);
      expect(problems.every(({ fix, line }) => fix && line > 0)).toBe(true);
      if (config)
        expect(edited(text, addHost("new.example")).config.routes).toHaveLength(config.routes.length + 1);
    }),
    { seed: 5, numRuns: Number(process.env.SNI_EDGE_PROPERTY_RUNS ?? 1000) },
  );
}, 120_000);
