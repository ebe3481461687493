import { expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseConfig } from "../../src/config/parse.ts";
import { rewritePaths } from "../../src/service/plan/rewrite-paths.ts";
import { findServiceProblems } from "../../src/service/unit/find-problems.ts";
import { cli } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";

function put(root, path, text) {
  mkdirSync(join(root, dirname(path)), { recursive: true });
  writeFileSync(join(root, path), text);
}

async function printUnit(yaml, file = "/srv/edge.yaml") {
  const root = makeTempDir();
  put(root, file, yaml);
  const { status, stdout, stderr } = await cli(["service", "--root", root, "-c", file]);
  return { root, status, stdout, stderr };
}

scenario("the unit grants what the file needs, and no more", async () => {
  const plain = await printUnit("routes: []");
  expect(plain.stdout).toContain("\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n");
  expect(plain.stdout).toContain("\nReadWritePaths=-/srv\n");
  expect(plain.stdout).toContain("\nProtectHome=yes\nPrivateTmp=yes\n");
  const reaching = await printUnit(
    "routes: [{ host: a.test, to: [unix:/tmp/a.sock, unix:/home/me/a.sock] }]",
  );
  expect(reaching.stdout).toContain("\nProtectHome=read-only\nPrivateTmp=no\n");
  const { stdout } = await printUnit(
    `{ routes: [{ host: a.test, to: 127.0.0.1:1, source: client }], timeouts: { drain: 5m }, log: { to: /var/edge/log } }`,
    '/srv/100% "$HOME"/edge.yaml',
  );
  expect(stdout).toContain("\nAmbientCapabilities=CAP_NET_BIND_SERVICE CAP_NET_RAW\n");
  expect(stdout).toContain("\nTimeoutStopSec=310\n");
  expect(stdout).toContain('run --no-tui -c "/srv/100%% \\"$$HOME\\"/edge.yaml"\n');
  expect(stdout).toContain('\nReadWritePaths="-/srv/100%% \\"$HOME\\"" -/var/edge\n');
});

scenario("a log never wins the service a file among the system's", async () => {
  const { stdout, stderr } = await printUnit("{ routes: [], log: { to: /etc/cron.d/edge } }");
  expect(stdout).toContain("\nReadWritePaths=-/srv -/var/log/sni-edge\n");
  expect(stderr).toContain("/var/log/sni-edge/edge in place of /etc/cron.d/edge");
});

for (const [words, yaml, file] of [
  ["out of range", "routes: [{ host: a.test, to: 127.0.0.1:70000 }]"],
  ["cannot see /home/me/edge.yaml", "routes: []", "/home/me/edge.yaml"],
  ["a unit cannot name", "routes: []", "/srv/two\nlines.yaml"],
]) {
  scenario(`a file that the service could not run is refused: ${words}`, async () => {
    expect(await printUnit(yaml, file)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining(words),
    });
  });
}

test("a move rewrites only the paths that would no longer lead to their place", () => {
  const before = `x-log: &log ./a.log # kept\r\nlog: { to: *log }\r\nroutes:\r\n  - { host: a.test, to: ['unix:b c.sock', unix:/run/c.sock] }\r\n`;
  const newPaths = new Map([
    ["/home/me/a.log", "/var/log/a.log"],
    ["/home/me/b c.sock", "/home/me/b c.sock"],
    ["/run/c.sock", "/run/c.sock"],
  ]);
  const after = rewritePaths(
    Buffer.from(`\ufeff${before}`, "utf16le"),
    "/home/me/x.yaml",
    "/etc/x.yaml",
    newPaths,
  );
  expect(Buffer.from(after).toString("utf16le").slice(1)).toBe(
    before.replace("./a.log", "/var/log/a.log").replace("'unix:b c.sock'", '"unix:/home/me/b c.sock"'),
  );
});

scenario("the installed unit reads back as it was written, and its drop-ins count", async () => {
  const file = '/srv/100% "$HOME"/edge.yaml';
  const { root, stdout } = await printUnit("routes: []", file);
  const unit = "/etc/systemd/system/sni-edge.service";
  put(root, unit, stdout);
  const { config } = parseConfig(
    "routes: [{ host: a.test, to: [1, unix:/tmp/a.sock] }]\ntimeouts: { drain: 5m }",
  );
  const problems = () => findServiceProblems(config, file, root).map(({ message }) => message);
  expect(problems()).toEqual([
    expect.stringContaining("cannot see /tmp/a.sock"),
    expect.stringContaining("40 seconds"),
  ]);
  expect(findServiceProblems(config, "/srv/other.yaml", root)).toEqual([]);
  put(root, `${unit}.d/mine.conf`, "[Service]\nPrivateTmp = false\nTimeoutStopSec=10min\n");
  expect(problems()).toEqual([]);
});
