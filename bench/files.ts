// The time and memory that large configuration files take, in each style and in the costliest shapes.
import { randomInt } from "node:crypto";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { BINARY } from "./contenders.ts";
import { figure, printTable } from "./report.ts";

const TIME = "/usr/bin/time";
const ROUTES = 100_000;

const times = <T>(count: number, make: (n: number) => T): T[] =>
  Array.from({ length: count }, (_, n) => make(n));
const lines = (count: number, make: (n: number) => string): string => `${times(count, make).join("\n")}\n`;
const routes = (make: (n: number) => string, count = ROUTES): string => `routes:\n${lines(count, make)}`;
const fields = (n: number) => ({ host: `h${n}.example.com`, to: "10.0.0.1:9443", health: { path: "/h" } });
const block = (n: number): string =>
  `  - host: h${n}.example.com\n    to: 10.0.0.1:9443\n    health:\n      path: /h`;
const json = (indent?: number): string => JSON.stringify({ routes: times(ROUTES, fields) }, null, indent);

const OPTIONAL_KEYS = [
  "balance: failover",
  "proxy_protocol: v2  # for the logs",
  "allow: [10.0.0.0/8, 'fd00::/8']",
  "alpn:\n      - h2\n      - http/1.1",
  'health: { path: "/h", interval: 5s }',
  "enabled: yes\n",
];

/** Returns a route whose keys are in random order, and whose lists have random lengths. */
function unalike(n: number): object {
  const list = (prefix: string): string[] => times(randomInt(1, 7), (nth) => prefix + nth);
  const keys = {
    host: `h${n}.example.com`,
    to: list("nas"),
    alpn: list("h"),
    name: `r${n}`,
    health: { path: "/h" },
  };
  const entries = Object.entries(keys);
  return Object.fromEntries(times(entries.length, () => entries.splice(randomInt(entries.length), 1)).flat());
}

type Files = Record<string, () => string | Buffer>;

const STYLES: Files = {
  block: () => routes(block),
  "flow maps": () =>
    routes((n) => `  - { host: h${n}.example.com, to: 10.0.0.1:9443, health: { path: /h } }`),
  "JSON on one line": () => json(),
  "indented JSON": () => json(2),
  quoted: () => routes((n) => block(n).replace(/: (.+)/g, n % 2 ? ': "$1"' : ": '$1'")),
  comments: () =>
    routes((n) => `\n  # Café no. ${n}, it's "new"\n${block(n).replace("\n", ` # since ${n}\n`)}`),
  "anchors and merges": () =>
    `x-usual: &usual { health: { path: /h } }\n${routes(
      (n) =>
        `  - host: h${n}.example.com\n    <<: *usual\n    to: ${n % 2 ? `*b${n - 1}` : `&b${n} nas.lan`}`,
    )}`,
  "wildcards and IPv6": () =>
    routes((n) => block(n).replace(": h", ": *.h").replace("10.0.0.1", "[fd00::1]")),
  numbers: () => routes((n) => `${block(n).replace("10.0.0.1:9443", "9443")}\n    name: 00${n}`),
  CRLF: () => routes(block).replaceAll("\n", "\r\n"),
  "UTF-16": () => Buffer.from(`\ufeff${routes(block)}`, "utf16le"),
  capitals: () => routes(block).replace(/\w+:\s/g, (key) => key.toUpperCase()),
  mixed: () =>
    routes((n) =>
      [
        `  - host: h${n}.example.com`,
        "to: nas.lan",
        ...OPTIONAL_KEYS.filter((_, bit) => (n >> bit) & 1),
      ].join("\n    "),
    ),
  "all unalike": () => stringify({ routes: times(ROUTES, unalike) }),
  "all unalike, JSON": () => JSON.stringify({ routes: times(ROUTES, unalike) }),
  "ends in a warning": () => `${routes(block)}${block(0)}`,
  "ends in a wrong value": () => `${routes(block)}  - { host: a, to: b:70000 }`,
  "ends in a repeated key": () => `${routes(block)}  - { host: a, to: b, Host: c }`,
  "ends in a syntax error": () => `${routes(block)}  - { host: a, to: b`,
  "JSON that ends in a syntax error": () => json(2).replace(/\}(?=,[^,]*,[^,]*,[^,]*$)/, ""),
};

const ONE_ROUTE = routes(block, 1);
const name = (n: number): string => `h${n.toString(36)}`;
const shortRoute = (n: number): string => `- {host: ${name(n)}, to: b}`;
const ip = (n: number): string => `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`;

/** At scale 1 each is just within the memory limit for loading, and at scale 0.45 within that for editing. */
const shapes = (scale: number): Files => ({
  "short routes": () => routes(shortRoute, 790_000 * scale),
  "shadowed routes": () => routes(() => shortRoute(0), 790_000 * scale),
  "one list of names": () => `routes:\n- to: b\n  host: [${times(3_950_000 * scale, name)}]`,
  "one list of ranges": () => `${ONE_ROUTE}deny: [${times(1_950_000 * scale, ip)}]`,
  keys: () => `${ONE_ROUTE}x-keys: {${times(1_800_000 * scale, name)}}`,
  "deep nesting": () =>
    `${ONE_ROUTE}x-lists: [${times(95_000 * scale, () => "[".repeat(20) + "]".repeat(20))}]`,
  comments: () => ONE_ROUTE + "# c\n".repeat(3_450_000 * scale),
  "blank lines": () => ONE_ROUTE + "\n".repeat(9_400_000 * scale),
  "a block scalar": () => `${ONE_ROUTE}x-text: |\n${" a\n".repeat(9_400_000 * scale)}`,
  "a quoted string": () => `${ONE_ROUTE}x-text: "${"a".repeat(Math.min(33e6, 54e6 * scale))}"`,
  "empty documents": () => ONE_ROUTE + "---\n".repeat(380_000 * scale),
});

const TOO_LARGE: Files = {
  "tiny items": () => `${ONE_ROUTE}x-list: [${"a,".repeat(16_000_000)}]`,
  keys: () => `${ONE_ROUTE}x-keys: {${"a,".repeat(16_000_000)}}`,
  "blank lines": () => ONE_ROUTE + "\n".repeat(33_000_000),
  brackets: () => `routes: ${"[,".repeat(16_000_000)}`,
  "stray commas": () => `routes: [${",".repeat(5_000_000)}]`,
  "stray brackets": () => ONE_ROUTE + "]".repeat(5_000_000),
  "wrong escapes": () => `routes: "${"\\q".repeat(15_000_000)}"`,
  "an alias bomb": () => `x-0: &a0 a\n${lines(30, (n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`,
};

const CHECK = ["check"];
const EDIT = ["route", "add", "new.example.com", "10.0.0.2:443"];

/** Prints the time and peak memory of each command on each file, and the start of the first one's output. */
function measure(title: string, files: Files, ...commands: string[][]): void {
  const directory = mkdtempSync(join(tmpdir(), "sni-edge-bench-"));
  const rows = Object.entries(files).map(([label, make]) => {
    const content = make();
    writeFileSync(join(directory, "file"), content);
    const results = commands.map((args) => {
      // A child's own peak would include this process's memory at the fork, so GNU time stands between them.
      const command = [TIME, "--quiet", "--format=%e %M", BINARY, ...args, "-c", "file"];
      const { stdout, stderr } = Bun.spawnSync(command, { cwd: directory });
      const output = `${stdout}${stderr}`.trim().split("\n");
      const [seconds = "", kilobytes] = output.at(-1)?.split(" ") ?? [];
      return { cells: [seconds, figure(Number(kilobytes) / 1024)], said: output[0]?.slice(0, 70) ?? "" };
    });
    const size = figure(Buffer.byteLength(content) / 2 ** 20);
    return [label, size, ...results.flatMap(({ cells }) => cells), results[0]?.said ?? ""];
  });
  rmSync(directory, { recursive: true });
  const heads = commands.flatMap((args) =>
    ["s", "MB"].map((unit) => `${args.slice(0, 2).join(" ")}, ${unit}`),
  );
  printTable(title, [["File", "Size, MB", ...heads, "Output"], ...rows]);
}

export async function measureFiles(): Promise<void> {
  if (!existsSync(TIME)) throw new Error(`Not found: ${TIME}. Run: apt-get install time`);
  measure(`${figure(ROUTES)} routes`, STYLES, CHECK, EDIT);
  measure("The largest files that load", shapes(1), CHECK);
  measure("The largest files that can be edited", shapes(0.45), EDIT);
  measure("Files that are refused", TOO_LARGE, CHECK);
}
