import { expect } from "bun:test";
import { join } from "node:path";
import { startTlsBackend } from "../support/backends.ts";
import { handshake } from "../support/clients.ts";
import { run } from "../support/program.ts";
import { ConfigFile, Router } from "../support/router.ts";

export const ROOT = join(import.meta.dirname, "../..");

/** Shows that a command routes a real handshake, by host and by pattern, and that signals and commands reach its router. */
export async function proveRouter(command: string[]) {
  const backend = await startTlsBackend("app.test");
  const file = await ConfigFile.create(`routes: [{ host: app.test, to: ${backend.address} }]`);
  const router = await new Router(file, { command }).ready();
  const expectRouted = async () => {
    const { client } = await handshake(router.port, { servername: "app.test", ca: backend.cert });
    expect(await client.readLine()).toBe("app.test");
    client.end();
  };
  await expectRouted();
  expect(await router.reload(`routes: [{ glob: "app.*", to: ${backend.address} }]`)).toBe("reloaded");
  await expectRouted();
  // With the file unchanged, only the signal can cause this one.
  expect(await router.reload()).toBe("reloaded");
  const doctor = await run([...command, "doctor", "-c", file.path]);
  expect(doctor.stdout).toContain("speaks TLS");
  expect(await router.stop()).toBe(0);
  expect(router.connections).toHaveLength(2);
}
