// Starts the router with the user and the capabilities that Docker would give it, where low ports are privileged.
import { expect } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { ROOT } from "../packaging/support.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { startHost } from "./namespaces.ts";
import { needs } from "./needs.ts";

const read = (name) => readFileSync(join(ROOT, "deploy", name), "utf8");
const recipe = parse(read("compose.host.yaml")).services["sni-edge"];

/** Docker limits the bounding set, and leaves the inheritable and the ambient ones empty. */
async function startContainer(user: string) {
  const [host, folder] = [await startHost(), makeTempDir()];
  copyFileSync(SNI_EDGE[0], join(folder, "sni-edge"));
  const [uid, gid] = user.split(":");
  const added = recipe.cap_add.map((name) => `+${name.toLowerCase()}`);
  const limited = [
    "setpriv",
    `--reuid=${uid}`,
    `--regid=${gid}`,
    "--clear-groups",
    "--no-new-privs",
    "--inh-caps=-all",
    `--bounding-set=-all,${added}`,
    "./sni-edge",
  ];
  const readOnly = 'mount -t tmpfs -o ro run /run && mount -t tmpfs tmp /tmp && exec "$@"';
  const options = {
    cwd: folder,
    env: { SNI_EDGE_CONFIG: "/run/absent.yaml", SNI_DEFAULT: "127.0.0.1:9443" },
  };
  const router = new Program(
    [...host.inside, "unshare", "--mount", "sh", "-c", readOnly, "sh", ...limited, "run"],
    options,
  );
  const exec = (...args) =>
    run(["nsenter", `--target=${router.pid}`, "--mount", "--wd", ...limited, ...args], options);
  return { router, exec };
}

needs(
  "root",
  "binary",
  "unshare",
  "nsenter",
  "setpriv",
)("the host-network recipe binds port 443, which the image's own user could not", async () => {
  expect(recipe).toMatchObject({ network_mode: "host", cap_drop: ["ALL"] });
  const { router, exec } = await startContainer(recipe.user);
  await until("the router", () => router.stdout.includes("ready:"));
  const { listeners } = JSON.parse((await exec("status", "--json")).stdout);
  expect(listeners[0].address).toEndWith(":443");

  const plain = await startContainer(/^USER (.*)/m.exec(read("Dockerfile"))[1]);
  expect(await plain.router.exited()).toBe(1);
  expect(plain.router.stderr).toMatch(/cannot bind .*443: permission denied/);
});
