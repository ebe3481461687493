import { expect } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { startBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { CTRL_U, ENTER, openUi, TAB, UP } from "../support/terminal.ts";

async function start(yaml: string) {
  const router = await startRouter(yaml);
  const read = () => readFileSync(router.file.path, "utf8");
  return { router, read, before: read(), ui: await openUi(router.file) };
}

scenario("the first route is added by keyboard, carries a connection, and is undone", async () => {
  const backend = await startBackend("app");
  const { router, ui, read, before } = await start("# mine\nroutes: []");
  await ui.see("No routes yet");
  await ui.press(`aapp.test${TAB}${backend.address}${ENTER}`, "Added route app.test");
  expect(await reach(router.port, "app.test")).toBe("app");
  await ui.see(new RegExp(`app\\.test .*→ ${backend.address}`));
  expect(read()).toContain("host: app.test");

  await ui.press("u", "Undone: added route app.test");
  expect(read()).toBe(before);
  expect(await reach(router.port, "app.test")).toBe(REFUSED);
});

scenario("the form names mistakes, shadows and a dead backend, and saves in spite of the last", async () => {
  const { ui, read, before } = await start("routes:\n  - { host: a.test, action: block }");
  await ui.press(`a${ENTER}`, "needs a name");
  await ui.press(`\x1b[200~a.test\n\x1b[201~${TAB}127.0.0.1:70000`, "port 70000 is out of range");
  await ui.press(`${CTRL_U}${await freePort()}`, "is never reached");
  await ui.press(`${UP}\x01b${ENTER}`, "connection refused");
  expect(read()).toBe(before);
  await ui.press(ENTER, "Added route ba.test");
});

scenario("an edit keeps what was not touched, and never shows the proxy's password", async () => {
  const [proxy, port] = [await freePort(), await freePort()];
  const { ui, read, before } = await start(`
    routes:
      - regex: '^a{1,2}\\.test$' # odd
        to: 127.0.0.1:${port}
        via: socks5://me:hunter2@127.0.0.1:${proxy}
        deny: [192.0.2.0/24,   198.51.100.0/24]
        bandwidth: 1MB`);
  await ui.press("2", `via socks5://127.0.0.1:${proxy}`);
  await ui.press(`e${TAB.repeat(4)}${ENTER}${TAB.repeat(6)}`, "socks5://me:*******@");
  await ui.press(`${CTRL_U}2MB${ENTER}`, "Changed route");
  expect(read()).toBe(before.replace("1MB", "2MB"));
  expect(ui.output).not.toContain("hunter2");
});

scenario("a route is disabled, and deleted only after a yes", async () => {
  const { ui, read, before } = await start(
    "routes:\n  - host: a.test\n    action: block\n  - host: b.test\n    action: drop",
  );
  await ui.press("2jx", "Disabled route b.test");
  expect(read()).toContain("enabled: false");
  await ui.press(`d${ENTER}x`, "Enabled route b.test");
  expect(read()).toBe(before);
  await ui.press("dy", "Deleted route b.test");
  expect(read()).not.toContain("b.test");
});

scenario("a change made elsewhere while the form is open is not lost", async () => {
  const { router, ui, read, before } = await start("routes:\n  - host: a.test\n    action: block");
  await ui.press("e", "Edit route a.test");
  writeFileSync(router.file.path, before.replace("block", "drop"));
  await ui.press(`${TAB}, b.test${ENTER}`, /✕ .*changed/);
  expect(read()).toBe(before.replace("block", "drop"));
});

scenario("a tcp listener and its route are added", async () => {
  const [backend, port] = [await startBackend("raw"), await freePort()];
  const { ui } = await start("routes: []");
  await ui.press(`7araw${TAB}127.0.0.1:0`, "out of range");
  await ui.press(`\x7f${port}${TAB}t${ENTER}`, "Added listener raw");
  await ui.press(`2a${UP}t${TAB}${backend.address}${ENTER}`, "needs a tcp listener");
  await ui.press(`raw${ENTER}`, "Added route raw");
  expect(await reach(port, "any.test")).toBe("raw");
});

scenario("one key turns an unmatched name into a route", async () => {
  const backend = await startBackend("new");
  const { router, ui } = await start("routes: []");
  await reach(router.port, "new.test");
  await ui.press("5", /new\.test +1 /);
  await ui.press(`a${backend.address}${ENTER}`, "Added route new.test");
  expect(await reach(router.port, "new.test")).toBe("new");
});
