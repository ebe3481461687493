import { expect } from "bun:test";
import { cpSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { connectRaw, startControlled } from "../control/raw-client.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { SNI_EDGE } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";

const ROOT = join(import.meta.dirname, "../..");
const STATUS = { id: 1, method: "status" };

scenario("only its owner can open the control socket, whatever the umask", async () => {
  const command = ["sh", "-c", 'umask 0 && exec "$@"', "sh", ...SNI_EDGE];
  const { path } = await startControlled("routes: []", { command });
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

scenario("the control socket serves 64 clients, and closes the next until one has left", async () => {
  const { path, peer, call } = await startControlled("routes: []");
  await call("status");
  const isServed = async () => (await (await connectRaw(path)).send(STATUS)) !== undefined;
  for (let clients = 1; clients < 64; clients++) expect(await isServed()).toBe(true);
  expect(await isServed()).toBe(false);
  peer.end();
  await until("the place to be free", isServed);
});

scenario("a control client whose line never ends is cut off", async () => {
  const { path, peer } = await startControlled("routes: []");
  void peer.write(" ".repeat(4 * 2 ** 20 + 1));
  expect(await peer.readToEnd()).toBeEmpty();
  expect(await (await connectRaw(path)).send(STATUS)).toHaveProperty("result");
});

scenario("a router whose source has gone since it started says so, and goes on routing", async () => {
  const copy = makeTempDir();
  cpSync(join(ROOT, "src"), join(copy, "src"), { recursive: true });
  for (const name of ["node_modules", "package.json"]) symlinkSync(join(ROOT, name), join(copy, name));
  const command = [process.execPath, join(copy, "src/main.ts")];
  const { router, peer, send } = await startControlled("routes: []", { command });
  // This also shows that the schema is not loaded at the start.
  rmSync(join(copy, "src/control/params.ts"));
  expect((await send(STATUS)).error).toStartWith("cannot load the control API: ");
  expect(await peer.readToEnd()).toBeEmpty();
  expect(await reach(router.port, "app.test")).toBe(REFUSED);
});
