import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { activate } from "../../src/service/systemd.ts";
import { cli } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";

function printUnit(yaml, file = "/srv/edge.yaml") {
  const root = makeTempDir();
  mkdirSync(join(root, dirname(file)), { recursive: true });
  writeFileSync(join(root, file), yaml);
  return cli(["service", "--root", root, "-c", file]);
}

scenario("the unit grants what the file needs, and no more", async () => {
  const plain = await printUnit("routes: []");
  expect(plain.stdout).toContain("\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n");
  expect(plain.stdout).toContain("\nReadWritePaths=-/srv\n");
  const { stdout } = await printUnit(
    `{ routes: [{ host: a.test, to: 127.0.0.1:1, source: client }], timeouts: { drain: 5m }, log: { to: /var/edge/log } }`,
    '/srv/100% "$HOME"/edge.yaml',
  );
  expect(stdout).toContain("\nAmbientCapabilities=CAP_NET_BIND_SERVICE CAP_NET_RAW\n");
  expect(stdout).toContain("\nTimeoutStopSec=310\n");
  expect(stdout).toContain('run --no-tui -c "/srv/100%% \\"$$HOME\\"/edge.yaml"\n');
  expect(stdout).toContain('\nReadWritePaths="-/srv/100%% \\"$HOME\\"" -/var/edge\n');
});

for (const [words, yaml, file] of [
  ["out of range", "routes: [{ host: a.test, to: 127.0.0.1:70000 }]"],
  ["Remove user and group", "{ user: nobody, routes: [] }"],
  ["cannot see /tmp/app.sock", "routes: [{ host: a.test, to: unix:/tmp/app.sock }]"],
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

/** A systemctl that records its calls, and fails at these verbs. */
function standIn(failing) {
  const path = join(makeTempDir(), "systemctl");
  writeFileSync(path, `#!/bin/sh\necho "$*" >>"$0.log"\ncase $1 in ${failing}) exit 3 ;; esac\n`, {
    mode: 0o755,
  });
  return { path, calls: () => readFileSync(`${path}.log`, "utf8").trim().split("\n") };
}

test("the service is enabled and started, but never restarted", () => {
  const [stopped, running] = [standIn("is-active"), standIn("none")];
  expect(activate(stopped.path)).toContain("is running");
  expect(stopped.calls()).toEqual([
    "daemon-reload",
    "enable sni-edge",
    "is-active --quiet sni-edge",
    "start sni-edge",
  ]);
  expect(activate(running.path)).toContain("sni-edge upgrade");
  expect(running.calls()).toHaveLength(3);
  expect(() => activate(standIn("is-active|start").path)).toThrow("journalctl -u sni-edge");
});
