import { expect } from "bun:test";
import { join } from "node:path";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { ConfigFile } from "../support/router.ts";
import { stopDetachedLater, Terminal } from "../support/terminal.ts";
import { needs } from "./needs.ts";

const ROOT = join(import.meta.dirname, "../..");
process.env.PATH += `:${ROOT}/node_modules/.bin`;
const TASK = ["deno", "task", "--quiet", "--config", join(ROOT, "deno.json"), "start"];
const env = { DENO_NO_UPDATE_CHECK: "1" };

needs("deno")("deno task start runs the router and its UI from source", async () => {
  const file = await ConfigFile.create(
    `routes: [{ regex: '^app\\.', to: ${(await startBackend("app")).address} }]`,
  );
  stopDetachedLater(file);
  const terminal = new Terminal([...TASK, "-c", file.path], { env });
  await terminal.see(/running[\s\S]*quit/);
  expect(await reach(file.port, "app.deno.test")).toBe("app");
  await terminal.see("app.deno.test");
  expect(JSON.parse((await file.cli("status", "--json")).stdout).engine).toBe("portable");
  expect((await file.cli("stop")).status).toBe(0);
});
