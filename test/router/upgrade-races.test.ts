// Whatever changes or arrives during an upgrade, the router refuses it, or does what it would at any other time.
import { expect } from "bun:test";
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { cli, Program, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const upgrading = scenario.if(onLinuxEngine);

/** A new binary that can be held up in its trial run, or as it takes over. `dir` is where the router runs. */
function makeGatedBinary(dir, file) {
  const at = (name) => join(dir, name);
  const binary = at("new");
  const run = `${SNI_EDGE.join(" ")} "$@"`;
  const gate = (name) => `touch ${name}.reached; while [ -e ${name}.closed ]; do sleep 0.05; done`;
  writeFileSync(
    binary,
    `#!/bin/bash\nif [ "$SNI_EDGE_HANDOVER" = check ]; then ${run}; ${gate("trial")}; else ${gate("takeover")}; exec ${run}; fi\n`,
    { mode: 0o755 },
  );

  /** Upgrades, and runs `meanwhile` at that stage. */
  async function upgradeWith(stage, meanwhile) {
    rmSync(at(`${stage}.reached`), { force: true });
    writeFileSync(at(`${stage}.closed`), "");
    const command = new Program([...SNI_EDGE, "upgrade", binary, "-c", file]);
    await until(`the ${stage}`, () => existsSync(at(`${stage}.reached`)));
    await meanwhile();
    rmSync(at(`${stage}.closed`));
    await command.exited();
    return command;
  }
  return { at, binary, upgradeWith };
}

/** A router with a connection open. */
async function start(more = "") {
  const app = await startBackend("app");
  const yaml = (settings = more, host = "app.test") =>
    `routes: [{ host: ${host}, to: ${app.address} }]\n${settings}`;
  const router = await startRouter(yaml());
  const { client } = await hold(router.port, "app.test");
  async function expectStillConnected() {
    await app.peers[0].write("still here\n");
    expect(await client.readLine()).toBe("still here");
  }
  const status = async () => JSON.parse((await router.file.cli("status", "--json")).stdout);
  return {
    router,
    client,
    yaml,
    expectStillConnected,
    status,
    ...makeGatedBinary(router.file.dir, router.file.path),
  };
}

upgrading("keys that need a restart stay as they were, and still say so afterwards", async () => {
  const { router, yaml, expectStillConnected, status } = await start("workers: 2");
  await router.reload(yaml("workers: 3\nuser: no-such-user\ngroup: no-such-group"));
  expect((await router.file.cli("upgrade")).status).toBe(0);
  expect(await status()).toMatchObject({ upgrades: 1, workers: 2 });
  await expectStillConnected();
  await router.reload();
  for (const _ of ["before", "after"]) await router.nextEvent("the new user: takes effect at the next start");
});

upgrading("a binary that would apply a changed user is refused", async () => {
  const { router, yaml, binary, expectStillConnected } = await start();
  const verdict = { version: "0.1.0", formats: [1], path: router.file.path, errors: [] };
  writeFileSync(binary, `#!/bin/sh\necho '${JSON.stringify(verdict)}'\n`);
  await router.reload(yaml('user: "54321"'));
  expect((await router.file.cli("upgrade", binary)).stderr).toContain("user: or group: has changed");
  await expectStillConnected();
});

upgrading("a binary that is replaced or overwritten after its trial run is not started", async () => {
  const { at, binary, upgradeWith, expectStillConnected } = await start();
  const { stderr } = await upgradeWith("trial", () => {
    writeFileSync(at("broken"), "#!/bin/sh\nexit 1\n", { mode: 0o755 });
    renameSync(at("broken"), binary);
  });
  expect(stderr).toContain("changed or removed during its trial run");
  await expectStillConnected();
});

upgrading("a file that is saved during the trial run gets a trial of its own", async () => {
  const { router, yaml, at, upgradeWith, expectStillConnected } = await start();
  const broken = await upgradeWith("trial", () => router.file.save("routes: [{ hots: a.test }]"));
  expect([broken.status, broken.stderr]).toEqual([1, expect.stringContaining("rejects the configuration")]);
  router.file.save(yaml());
  const edited = await upgradeWith("trial", async () => {
    rmSync(at("trial.reached"));
    expect(await router.reload(yaml("", "new.test"))).toBe("reloaded");
  });
  expect([edited.status, existsSync(at("trial.reached"))]).toEqual([0, true]);
  expect(await reach(router.port, "new.test")).toBe("app");
  await expectStillConnected();
});

upgrading("a file that is broken or removed as the new binary starts leaves the routes serving", async () => {
  const { router, yaml, upgradeWith, expectStillConnected } = await start();
  for (const change of [() => router.file.save("routes: ["), () => rmSync(router.file.path)]) {
    router.file.save(yaml());
    expect((await upgradeWith("takeover", change)).status).toBe(0);
    await router.nextEvent("reload failed");
    expect(await reach(router.port, "app.test")).toBe("app");
  }
  await expectStillConnected();
});

upgrading("a syslog daemon that is away does not stop the new binary", async () => {
  const socket = join(makeTempDir(), "log");
  writeFileSync(socket, "");
  const { router, expectStillConnected } = await start(
    `log: { format: json, access: "syslog:daemon", syslog_socket: ${socket} }`,
  );
  rmSync(socket);
  expect((await router.file.cli("upgrade")).status).toBe(0);
  await expectStillConnected();
});

for (const [what, args, name, spoiled, text] of [
  [
    "a file that would now be found first",
    ["run"],
    ".config/sni-edge/config.yaml",
    "sni-edge.yaml",
    (port) => `listeners: { a: "127.0.0.1:${port}" }\nroutes: []`,
  ],
  [
    "a sniproxy.conf that is broken",
    ["sniproxy", "-fc", "conf"],
    "conf",
    "conf",
    (port) => `user ${userInfo().username}\nlisten 127.0.0.1:${port}\ntable {\n}\n`,
  ],
]) {
  upgrading(`${what} as the new binary starts is not read`, async () => {
    const dir = makeTempDir();
    const file = join(dir, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text(await freePort()));
    const router = new Program([...SNI_EDGE, ...args], { cwd: dir });
    await until("the router", async () => (await cli(["status", "-c", file])).status === 0);
    const { upgradeWith } = makeGatedBinary(dir, file);
    await upgradeWith("takeover", () => writeFileSync(join(dir, spoiled), "nonsense ["));
    const { stdout } = await cli(["status", "--json", "-c", file]);
    expect(JSON.parse(stdout)).toMatchObject({ pid: router.pid, upgrades: 1, file });
  });
}

upgrading("a second upgrade is refused while the first goes on", async () => {
  const { router, upgradeWith, status } = await start();
  const first = await upgradeWith("trial", async () => {
    expect((await router.file.cli("upgrade")).stderr).toContain("another upgrade is under way");
  });
  expect([first.status, (await status()).upgrades]).toEqual([0, 1]);
});

for (const stage of ["trial", "takeover"]) {
  // The shell that holds up the takeover discards a pending SIGINT.
  for (const signal of stage === "trial" ? ["SIGTERM", "SIGINT"] : ["SIGTERM"]) {
    upgrading(`${signal} during the ${stage} drains the router`, async () => {
      const { router, client, upgradeWith, expectStillConnected } = await start();
      await upgradeWith(stage, () => router.signal(signal));
      await router.nextEvent("draining 1 connection");
      await expectStillConnected();
      client.end();
      expect(await router.exited()).toBe(0);
    });
  }

  upgrading(`SIGHUP during the ${stage} reloads the router`, async () => {
    const { router, upgradeWith, expectStillConnected } = await start();
    expect((await upgradeWith(stage, () => router.signal("SIGHUP"))).status).toBe(0);
    expect((await router.nextEvent("reloaded")).level).toBe("info");
    await expectStillConnected();
  });
}

upgrading("a hand-over that has only the first fields of format 1 is taken", async () => {
  const { router, at, binary, expectStillConnected, status } = await start();
  const later =
    "fileMissing settings workers discarding failed aborted screenedBytes requestedPort http".split(" ");
  writeFileSync(
    at("strip.js"),
    `const path = "/proc/self/fd/" + process.env.SNI_EDGE_HANDOVER, fs = require("node:fs");
    const strip = (key, value) => (${JSON.stringify(later)}.includes(key) ? undefined : value);
    fs.writeFileSync(path, JSON.stringify(JSON.parse(fs.readFileSync(path, "utf8"), strip)));`,
  );
  writeFileSync(
    binary,
    `#!/bin/sh\n[ "$SNI_EDGE_HANDOVER" = check ] || ${process.execPath} strip.js || exit\nunset SNI_EDGE_HANDOVER_SOURCE\nexec ${SNI_EDGE.join(" ")} "$@"\n`,
  );
  expect((await router.file.cli("upgrade", binary)).status).toBe(0);
  await expectStillConnected();
  expect((await status()).traffic.active).toBe(1);
});
