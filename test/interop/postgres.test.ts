import { expect } from "bun:test";
import { freePort } from "../support/ports.ts";
import { run } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { needs } from "./needs.ts";
import { startPostgres } from "./servers.ts";

needs(
  "psql",
  "initdb",
  "postgres",
)("psql reaches two servers through one port, and prints why it cannot reach a third", async () => {
  const [servers, port] = [
    await Promise.all(["a.test", "b.test"].map((name) => startPostgres(name))),
    await freePort(),
  ];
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
