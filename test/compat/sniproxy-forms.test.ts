import { expect, test } from "bun:test";
import { loadImportedConfig } from "../../src/compat/imported-source.ts";
import { REPLACEMENT_CHARACTER } from "../../src/compat/read-file.ts";
import { parseSniproxyFlags } from "../../src/compat/sniproxy/flags.ts";
import { mayMatchIp } from "../../src/compat/sniproxy/pcre.ts";
import { translateSniproxy } from "../../src/compat/sniproxy/translate.ts";
import { FORMS, writeForm } from "./sniproxy-forms.ts";
import { errorsOf, load, warningsOf } from "./support.ts";

const { raw } = String;
const importOf = (text: string) => translateSniproxy(text).imported;

test.each(FORMS)("%j starts, and a.test is %s", (parts, outcome) => {
  const { config, where } = load(importOf(writeForm(parts, { PORT: 80, ONE: 1, TWO: 2 })));
  expect(config.listeners).toMatchObject([{ protocol: "http", address: { ip: "127.0.0.1", port: 80 } }]);
  expect(where("a.test")).toBe({ one: "127.0.0.1:1", two: "127.0.0.1:2", refused: "block" }[outcome]);
});

test("only bare IPs are name servers, and their search domains apply to requested names", () => {
  const resolverOf = (keys: string) =>
    load(importOf(`resolver { ${keys} }\nlisten 1\ntable`)).config.resolver;
  expect(resolverOf("nameserver 192.0.2.1:53 192.0.2.2 ::2; search a.test b.test")).toMatchObject({
    nameservers: [{ ip: "192.0.2.2" }, { ip: "::2" }],
    search: ["a.test", "b.test"],
    searchRequested: true,
  });
  expect(resolverOf("nameserver 192.0.2.1:54").nameservers).toEqual([{ ip: "127.0.0.1", port: 53 }]);
});

test("the words of an entry and of a fallback may come in any order that sniproxy takes", () => {
  const { config, where } = load(
    importOf("listen 1 { fallback b.test.; fallback proxy }\ntable { a 192.0.2.1 proxy_protocol 2 }"),
  );
  expect([where("a"), where("z")]).toEqual(["192.0.2.1:2", "b.test.:1"]);
  expect(config.routes.map(({ proxyProtocol }) => proxyProtocol)).toEqual(["v1", "v1"]);
});

test.each(["8080", "127.1:80", "127.0.0.01"])(
  "%s is a host name to sniproxy, and leads nowhere",
  (address) => {
    expect(load(importOf(`listen 1; table { a ${address} }`)).where("a")).toBe("block");
  },
);

test("a pattern with a letter of an unknown encoding takes no name", () => {
  const { where } = load(importOf(`listen 1; table { caf${REPLACEMENT_CHARACTER} one; . two }`));
  expect(where("cafe")).toBe("two:1");
});

test("no name gets past a pattern that is not valid", () => {
  const imported = importOf("listen 1 { fallback rest }\ntable {\na one\n(b two\n. three\n}");
  const { where } = load(imported);
  expect([where("a"), where("b"), where("z")]).toEqual(["one:1", "block", "block"]);
  expect(warningsOf(imported)).toMatch(/^f:4: .*is refused/);
});

test("an entry is refused only on the listeners from which it cannot be reached", () => {
  const imported =
    importOf(`listen 127.0.0.1:1\nlisten 127.0.0.2:2\nlisten unix:/run/a\nlisten 3 { source 192.0.2.1 }
    table { a 127.0.0.1; b unix:/run/b }`);
  const { config, where } = load(imported);
  const ask = (name: string) => config.listeners.map((listener) => where(name, listener.name));
  expect(ask("a")).toEqual(["block", "127.0.0.1:2", "block", "block"]);
  expect(ask("b")).toEqual(["unix:/run/b", "unix:/run/b", "unix:/run/b", "block"]);
  expect(warningsOf(imported)).toContain('f:5: warning: "127.0.0.1" leads back');
});

test.each([raw`^10\\.`, "[0-9]$", ".", raw`^10\\.0\\.0\\.1$`, "z|1"])(
  "* under %s dials no address",
  (pattern) => {
    const { where } = load(importOf(`listen 1 { fallback rest }\ntable { "${pattern}" * }`));
    for (const name of ["10.0.0.1", "10.1", "10.0x1", "fd00::1", "-a.test"])
      expect(where(name)).toBe("rest:1");
  },
);

test("addresses still reach the entries below a * that takes none", () => {
  const { where } = load(
    importOf(raw`listen 1; table { (film|tv)\\.com$ *; ^10\\. one; ^[a-z]+$ *; . two }`),
  );
  expect(["tv.com", "10.0.0.1", "wiki", "192.0.2.1"].map((name) => where(name))).toEqual([
    "tv.com:1",
    "one:1",
    "wiki:1",
    "two:1",
  ]);
});

test("a pattern can take an address unless each of its ways needs a letter that none has", () => {
  const patterns = [
    "com",
    "(a|n)o",
    "(?i)(?:N|m+)",
    "n?",
    "n*1",
    "(n|1)",
    "n|",
    raw`\w`,
    "[n1]",
    "(n){0,2}",
    "dead",
  ];
  expect(patterns.filter((pattern) => !mayMatchIp(pattern))).toEqual(patterns.slice(0, 3));
});

test("of two listeners that share one address, the first serves", () => {
  const twins = "listen 1 { reuseport on }\nlisten [::]:1 { reuseport on; proto http }\ntable";
  expect(load(importOf(twins)).config.listeners).toMatchObject([{ protocol: "tls" }]);
});

test("listeners on one IP and on every IP share a port if both have reuseport", () => {
  const withKeys = (keys: string) =>
    importOf(`listen 127.0.0.1:1 { reuseport on }\nlisten 1 { ${keys} }\ntable`);
  expect(load(withKeys("reuseport on")).config.listeners).toHaveLength(2);
  expect(errorsOf(withKeys(""))).toContain("overlaps");
});

test("a file without listeners runs, and binds nothing", () => {
  const { config, problems } = loadImportedConfig(importOf("table { a b }"), "import");
  expect(config).toMatchObject({ listeners: [], implicitListeners: false });
  expect(problems[0]?.message).toBe("there are no listeners");
});

test.each([
  ["start -fc/a -n +500x -- -x", { file: "/a", foreground: true, descriptors: 500, strays: ["start", "-x"] }],
  ["-c /a -c -f", { file: "-f", foreground: false, descriptors: 65_536 }],
  ["-n -1", { descriptors: undefined }],
  ["-V -x", { version: true }],
])("the command line %s is read as getopt reads it", (line, expected) => {
  expect(parseSniproxyFlags(line.split(" "))).toMatchObject(expected);
});
