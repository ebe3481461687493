// Installs into a folder, and starts the router as the unit says, since no systemd runs in a test.
import { expect } from "bun:test";
import { closeSync, copyFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { AF_UNIX, libc, O_CLOEXEC, O_NONBLOCK, SOCK_DGRAM } from "../../src/net/linux/libc.ts";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { statusField } from "../support/proc.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { defer, makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

const withSystemd = needs("root", "binary", "systemd-analyze", "systemd-sysusers", "unshare", "setpriv");
const UNIT = "etc/systemd/system/sni-edge.service";
const FILE = "etc/sni-edge/config.yaml";

/** From a download in a folder that may also hold a file. */
async function install(yaml?: string, root = makeTempDir()) {
  const cwd = makeTempDir();
  copyFileSync(SNI_EDGE[0], join(cwd, "sni-edge"));
  if (yaml) writeFileSync(join(cwd, "sni-edge.yaml"), yaml);
  expect((await run(["./sni-edge", "service", "--install", "--root", root], { cwd })).status).toBe(0);
  return { root, unit: readFileSync(join(root, UNIT), "utf8") };
}

/** Stands in for systemd's $NOTIFY_SOCKET, at an abstract address. */
function listenForNotices() {
  const [socket, name] = [libc.socket(AF_UNIX, SOCK_DGRAM | O_NONBLOCK | O_CLOEXEC, 0), crypto.randomUUID()];
  const address = Buffer.concat([Uint8Array.of(AF_UNIX, 0, 0), Buffer.from(name)]);
  expect(libc.bind(socket, address, address.length)).toBe(0);
  defer(() => closeSync(socket));
  const buffer = Buffer.alloc(256);
  const receive = () => buffer.toString("utf8", 0, Math.max(0, libc.recv(socket, buffer, buffer.length, 0)));
  return { name: `@${name}`, next: () => until("a notice", receive) };
}

withSystemd("systemd accepts the installed unit, and a second install loses nothing", async () => {
  const { root, unit } = await install();
  const isEnabled = await run(["systemctl", `--root=${root}`, "is-enabled", "sni-edge"]);
  expect(isEnabled.stdout).toBe("enabled\n");
  const rebased = join(makeTempDir(), "sni-edge.service");
  writeFileSync(rebased, unit.replaceAll("=/usr/local", `=${root}/usr/local`));
  expect(await run(["systemd-analyze", "verify", rebased])).toMatchObject({ status: 0, stderr: "" });
  expect(
    (await run(["systemd-analyze", "security", "--offline=true", "--threshold=20", rebased])).status,
  ).toBe(0);

  writeFileSync(join(root, FILE), "routes: [] # mine\n");
  writeFileSync(join(root, UNIT), `${unit}# mine\n`);
  await install("routes: []\n", root);
  expect(readFileSync(join(root, FILE), "utf8")).toContain("# mine");
  expect(readFileSync(join(root, `${UNIT}.old`), "utf8")).toContain("# mine");
});

withSystemd("as the unit's user, it binds a low port, reports, saves, reloads and upgrades", async () => {
  const backend = await startBackend("app");
  const front = { host: `127.0.${process.pid % 250}.44`, port: 443 };
  const { root, unit } = await install(
    `listeners: { https: "${front.host}:443" }\nresolver: { nameservers: ["127.0.0.1:${await freePort()}"] }\nroutes: []\n`,
  );
  const setting = (key) => new RegExp(`^${key}=(.*)`, "m").exec(unit)[1];
  const commandOf = (key) =>
    setting(key)
      .split(" ")
      .map((word) => (word.startsWith("/") ? root + word : word));
  const { uid, gid } = statSync(join(root, FILE));
  const capabilities = `-all,+${setting("AmbientCapabilities").replace("CAP_", "").toLowerCase()}`;
  const asUser = ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--clear-groups", "--no-new-privs"].concat(
    ["inh-caps", "ambient-caps", "bounding-set"].map((set) => `--${set}=${capabilities}`),
  );
  const ownRun = `mount -t tmpfs run /run && install -d -o ${uid} /run/${setting("RuntimeDirectory")} && exec "$@"`;
  const notices = listenForNotices();
  const router = new Program(
    ["unshare", "--mount", "sh", "-c", ownRun, "sh", ...asUser, ...commandOf("ExecStart")],
    {
      env: { NOTIFY_SOCKET: notices.name },
    },
  );
  expect(await notices.next()).toBe("READY=1");
  expect(uid).toBeGreaterThan(0);
  expect(statusField(router.pid, "Uid")).toStartWith(`${uid}\t`);

  const beside = (...command) => run(["nsenter", "--mount", `--target=${router.pid}`, ...command]);
  const sudo = (...args) => beside(commandOf("ExecStart")[0], ...args, "-c", join(root, FILE));
  expect((await sudo("route", "add", "app.test", backend.address)).status).toBe(0);
  expect(readFileSync(join(root, FILE), "utf8")).toContain("app.test");
  expect((await beside(...asUser, ...commandOf("ExecReload"))).status).toBe(0);

  const { client } = await hold(front, "app.test");
  expect((await sudo("upgrade")).status).toBe(0);
  expect(await notices.next()).toBe("READY=1");
  expect(await reach(front, "app.test")).toBe("app");

  router.signal("SIGTERM");
  expect(await notices.next()).toBe("STOPPING=1");
  client.end();
  expect(await router.exited()).toBe(0);
});
