// Whatever binds a low port or a default address runs in a network namespace of its own.
import { expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { startBackend, startServer } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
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

needs(
  "root",
  "setpriv",
  "python3",
)("a user who is out of pipe memory and short of descriptors still moves every byte", async () => {
  const payload = randomBytes(4_000_000);
  const backend = await startServer((socket) => socket.once("data", () => socket.end(payload)));
  // The same user's other program has used up `fs.pipe-user-pages-soft`.
  const hog =
    "import os,fcntl,time\nfor _ in range(80):\n try: fcntl.fcntl(os.pipe()[1],1031,2**20)\n except OSError: pass\nprint('full',flush=True);time.sleep(600)";
  const asHog = AS_NOBODY.map((word) => word.replace(NOBODY, "65533"));
  const other = new Program([...asHog, "/usr/bin/python3", "-c", hog]);
  await until("the pipes to be made", () => other.stdout);
  // A connection takes two descriptors, so with one of these limits a single one is left over.
  for (const limit of [64, 65]) {
    const router = await startRouter(`routes: [{ host: app.test, to: ${backend.address}, health: false }]`, {
      command: ["sh", "-c", `ulimit -n ${limit} && exec "$@"`, "sh", ...asHog, ...SNI_EDGE],
    });
    const download = async () => {
      const client = await connect(router.port);
      client.end(buildHello({ name: "app.test" }));
      return (await client.readToEnd()).equals(payload);
    };
    expect(new Set(await Promise.all(Array.from({ length: 40 }, download)))).toEqual(new Set([true]));
  }
});

// Without root, the checkout may be out of reach, so this needs the binary.
needs("root", "binary")(
  "an upgrade keeps a low port, a root-owned log and the control socket, after root has been dropped",
  async () => {
    const log = join(makeTempDir(), "access.log");
    const yaml = `user: nobody\nlisteners: { https: { listen: 443 } }\nlog: { format: json, access: ${log} }\nroutes: []`;
    const router = await startRouter(yaml, { command: [...ISOLATED, ...SNI_EDGE] });
    const binary = join(router.file.dir, "new");
    copyFileSync(SNI_EDGE[0], binary);
    expect((await router.file.cli("upgrade", binary)).stdout).toContain("Upgraded");
    await expectRefusalOn(443, router);
    await until("the access line", () => readFileSync(log, "utf8").includes("unknown.test"));
  },
);

needs("root")("an unknown user stops the start, rather than leaving it root", async () => {
  const router = new Router(await ConfigFile.create("user: no-such-user\nroutes: []"));
  expect(await router.exited()).toBe(1);
  expect(router.stderr).toContain("no-such-user");
});
