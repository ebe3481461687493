// The control method `edit` makes the checks that a reload makes.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { scenario } from "../support/scenario.ts";

scenario("an edit that the engine cannot run is refused, and changes nothing", async () => {
  const { address } = await startBackend("app");
  const env = { SNI_EDGE_ENGINE: "portable" };
  const { router, call } = await startControlled(`routes: [{ host: a.test, to: "${address}" }]`, { env });
  const original = readFileSync(router.file.path, "utf8");
  const fields = { host: "b.test", to: address, source: "client" };
  await expect(call("edit", { op: "add_route", fields })).rejects.toThrow(
    /^source: client needs the linux engine\. Remove it/,
  );
  expect(readFileSync(router.file.path, "utf8")).toBe(original);
  expect(await reach(router.port, "b.test")).toBe(REFUSED);
  await call("edit", { op: "add_route", fields: { host: "b.test", to: address } });
  expect(await reach(router.port, "b.test")).toBe("app");
});
