// Whatever binds a low port or a default address runs in a network namespace of its own.
import { expect } from "bun:test";
import { chmodSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { threadFields } from "../support/proc.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

const NOBODY = "65534";
const ISOLATED = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];
/** May read the checkout wherever it lies, but may not bind a low port. */
const AS_NOBODY = [
  ...["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"],
  ...["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"],
];
const inNamespace = needs("root", "unshare", "nsenter", "setpriv", "ip", "openssl");

async function expectRefusalOn(port, { pid }) {
  const client = ["openssl", "s_client", "-connect", `127.0.0.1:${port}`, "-servername", "unknown.test"];
  expect((await run(["nsenter", `--target=${pid}`, "--net", ...client])).stderr).toContain(
    "unrecognized name",
  );
}

async function startWithoutFile(...wrapper) {
  const cwd = makeTempDir();
  chmodSync(cwd, 0o777);
  const router = new Program([...ISOLATED, ...wrapper, ...SNI_EDGE], { cwd });
  await until("the router to be ready", () => /\bready\b/.test(router.stdout));
  return router;
}

inNamespace("with no file, root serves 443", async () => {
  const router = await startWithoutFile();
  await expectRefusalOn(443, router);
  expect(router.stdout).not.toContain("8443");
  expect(await router.stop()).toBe(0);
});

inNamespace(
  "with no file, a user gets 8443, is told where the file goes, and it is read once there",
  async () => {
    const router = await startWithoutFile(...AS_NOBODY);
    await expectRefusalOn(8443, router);
    expect(router.stdout).toMatch(/\b443\b.*\b8443\b|\b8443\b.*\b443\b/);
    expect(router.stdout).toMatch(/route add|routes:/);

    const [path] = /\/\S+\.yaml/.exec(router.stdout);
    expect(path).toContain("/sni-edge-");
    expect(existsSync(path)).toBe(false);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, "routes: [{ host: app.test, to: 127.0.0.1:9000 }]");
    await until("the new file to be read", () => router.stdout.includes("reloaded"));
    await expectRefusalOn(8443, router);
  },
);

inNamespace("a user who asks for 443 is told how to get it", async () => {
  const file = await ConfigFile.create("listeners: { https: { listen: 443 } }\nroutes: []");
  const router = new Router(file, { command: [...ISOLATED, ...AS_NOBODY, ...SNI_EDGE] });
  expect(await router.exited()).toBe(1);
  expect(router.stderr).toMatch(/443[\s\S]*(setcap|sudo|CAP_NET_BIND_SERVICE)/i);
  expect(router.stderr).not.toMatch(/^\s+at /m);
});

inNamespace("user: and group: drop root in every thread, after binding a low port", async () => {
  const yaml = `
    user: nobody
    group: nogroup
    workers: 2
    listeners: { https: { listen: 443 } }
    routes: []
  `;
  const router = await startRouter(yaml, { command: [...ISOLATED, ...SNI_EDGE] });
  const values = (field) =>
    new Set(threadFields(router.pid, field).flatMap((text) => text.match(/\w+/g) ?? []));
  expect(values("Uid")).toEqual(new Set([NOBODY]));
  expect(values("Gid")).toEqual(new Set([NOBODY]));
  expect(values("Groups")).not.toContain("0");
  expect(values("CapPrm")).toEqual(new Set(["0000000000000000"]));
  await expectRefusalOn(443, router);

  expect(await router.reload(yaml.replace("443", "444"))).toBe("reload failed");
  await expectRefusalOn(443, router);
});

needs("root")("after dropping root it still routes and reloads", async () => {
  const yaml = async (name) =>
    `user: nobody\nroutes: [{ host: app.test, to: ${(await startBackend(name)).address} }]`;
  const router = await startRouter(await yaml("old"));
  expect(await reach(router.port, "app.test")).toBe("old");
  expect(await router.reload(await yaml("new"))).toBe("reloaded");
  expect(await reach(router.port, "app.test")).toBe("new");
});

needs("root")("an unknown user stops the start, rather than leaving it root", async () => {
  const router = new Router(await ConfigFile.create("user: no-such-user\nroutes: []"));
  expect(await router.exited()).toBe(1);
  expect(router.stderr).toContain("no-such-user");
});
