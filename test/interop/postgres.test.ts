import { expect } from "bun:test";
import { chownSync, existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { Program, run } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { defer, makeTempDir } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { isRoot, needs } from "./needs.ts";

const VERSIONS = "/usr/lib/postgresql";
if (existsSync(VERSIONS)) process.env.PATH += `:${VERSIONS}/${readdirSync(VERSIONS).sort().at(-1)}/bin`;

const NOBODY = 65_534;
/** PostgreSQL refuses to run as root. */
const UNPRIVILEGED = isRoot ? ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"] : [];

async function startPostgres(name) {
  const [cwd, port, { key, cert }] = [makeTempDir(), await freePort(), makeCertificate([name])];
  for (const [file, text] of Object.entries({ key, cert }))
    writeFileSync(join(cwd, file), text, { mode: 0o600 });
  if (isRoot) for (const file of [".", "key", "cert"]) chownSync(join(cwd, file), NOBODY, NOBODY);
  await run([...UNPRIVILEGED, "initdb", "--no-sync", "--auth=trust", "--username=me", "data"], { cwd });
  const settings = {
    listen_addresses: "127.0.0.1",
    port,
    unix_socket_directories: "",
    cluster_name: name,
    ssl: "on",
    ssl_key_file: "../key",
    ssl_cert_file: "../cert",
  };
  const server = new Program(
    [
      ...UNPRIVILEGED,
      "postgres",
      "-D",
      "data",
      ...Object.entries(settings).map(([key, value]) => `--${key}=${value}`),
    ],
    { cwd },
  );
  defer(() => {
    server.signal("SIGQUIT");
    return server.exited();
  });
  await until("PostgreSQL to start", () => server.stderr.includes("ready to accept"));
  return { name, address: `127.0.0.1:${port}`, cert: join(cwd, "cert") };
}

needs(
  "psql",
  "initdb",
  "postgres",
)("psql reaches two servers through one port, and prints why it cannot reach a third", async () => {
  const [servers, port] = [await Promise.all(["a.test", "b.test"].map(startPostgres)), await freePort()];
  await startRouter(`
    listeners: { pg: { listen: "127.0.0.1:${port}", protocol: postgres } }
    routes: [${servers.map(({ name, address }) => `{ host: ${name}, listeners: pg, to: ${address} }`)}]
  `);
  const psql = (more) =>
    run([
      "psql",
      `hostaddr=127.0.0.1 port=${port} user=me dbname=postgres ${more}`,
      "-XAtc",
      "show cluster_name",
    ]);
  for (const { name, cert } of servers) {
    expect((await psql(`host=${name} sslmode=verify-full sslrootcert=${cert}`)).stdout).toBe(`${name}\n`);
  }
  expect((await psql("host=c.test sslmode=require")).stderr).toContain("unrecognized name");
  expect((await psql("host=a.test sslmode=disable")).stderr).toContain("FATAL:  no database is routed");
});
