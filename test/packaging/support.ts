import { expect } from "bun:test";
import { join } from "node:path";
import { startTlsBackend } from "../support/backends.ts";
import { handshake } from "../support/clients.ts";
import { run } from "../support/program.ts";
import { ConfigFile, Router } from "../support/router.ts";
import { Terminal } from "../support/terminal.ts";

export const ROOT = join(import.meta.dirname, "../..");

/** Shows that a command routes a real handshake, by host and by pattern, and that signals, commands and the UI reach its router. */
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
  await proveUi([...command, "attach", "-c", file.path]);
  expect(await router.stop()).toBe(0);
  expect(router.connections).toHaveLength(2);
}

async function proveUi(command: string[]) {
  const ui = new Terminal(command);
  await ui.see(/running[\s\S]*quit/);
  await ui.press("h", "Last 5 minutes");
  await ui.press("9", "REFUSED");
  await ui.press("D", "speaks TLS");
  await ui.escape("speaks TLS");
  await ui.press("2e", "Esc cancel");
  await ui.escape("Esc cancel");
  ui.pty.write("q");
  expect(await ui.exited()).toBe(0);
}
