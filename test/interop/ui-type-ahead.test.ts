// Every key that changes something, typed in one go before the router has answered the keys before it.
import { expect } from "bun:test";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect as connectSocket, createServer } from "node:net";
import pLimit from "p-limit";
import { startControlled } from "../control/raw-client.ts";
import { startBackend } from "../support/backends.ts";
import { hold } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { SNI_EDGE } from "../support/program.ts";
import { defer, scenario as unlimited } from "../support/scenario.ts";
import { CTRL_U, ENTER, ESC, TAB, Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const DELAY_MS = 200;
const CTRL_S = "\x13";

// Keys wait for only five seconds, which a machine that runs all of these at once would exceed.
const limit = pLimit(4);
const scenario = (name: string, body: () => Promise<void>) => unlimited(name, () => limit(body));

/** A way to the control socket on which every answer is late. It records the requests that change something. */
async function startSlowLink(control: string) {
  const link = { path: `${control}-slow`, changes: [], isCut: false };
  const server = createServer((ui) => {
    const router = connectSocket(control);
    for (const socket of [ui, router]) socket.on("error", () => {});
    ui.pipe(router);
    ui.on("data", (data) => {
      link.changes.push(...(String(data).match(/(?<="method":")(edit|reload|drain_\w+|close_\w+)/g) ?? []));
    });
    router.on("data", async (data) => {
      await Bun.sleep(DELAY_MS);
      while (link.isCut && !ui.destroyed) await Bun.sleep(20);
      ui.write(data);
    });
  });
  await once(server.listen(link.path), "listening");
  defer(() => server.close());
  return link;
}

/** Two of everything: a.test, its backend and its client come first in each view, and b.test's second. */
async function start() {
  const [one, two] = [await startBackend("app"), await startBackend("app")].sort((a, b) => a.port - b.port);
  const [port, spare] = [await freePort(), await freePort()];
  const { router, path, call } = await startControlled(`
    listeners:
      https: { listen: "127.0.0.1:${port}", accept_proxy: loopback }
      spare: { listen: "127.0.0.1:${spare}" }
    routes:
      - { host: a.test, to: ${one.address} }
      - { host: b.test, to: ${two.address} }`);
  const visit = async (ip, name) => (await hold(port, name, ip)).client;
  const [first, second] = [await visit("192.0.2.1", "a.test"), await visit("192.0.2.2", "b.test")];
  for (const name of ["c.test", "c.test", "d.test"]) await visit("192.0.2.1", name);
  await until("the clients to be counted", async () => {
    const { rows } = await call("clients", { descending: true });
    return rows.map(({ connections }) => connections).join() === "4,1";
  });
  const link = await startSlowLink(path);
  const ui = new Terminal([...SNI_EDGE, "attach", "--control", link.path], { cols: 120 });
  await ui.see("running");
  const read = () => readFileSync(router.file.path, "utf8");
  return { router, ui, link, read, before: read(), two, first, second };
}

const EDITS: [what: string, keys: string, notice: string][] = [
  ["x in Routes", "2jx", "Disabled route b.test"],
  ["x after a filter", `2/b.t${ENTER}x`, "Disabled route b.test"],
  ["x after another order", "2Sx", "Disabled route b.test"],
  ["x in the overview", `/b.t${ENTER}x`, "Disabled route b.test"],
  ["x in an open route", `2j${ENTER}x`, "Disabled route b.test"],
  ["d in Routes", "2Gdy", "Deleted route b.test"],
  ["d in an open route", `2j${ENTER}dy`, "Deleted route b.test"],
  ["e in Routes", `2je${TAB}${TAB}b${ENTER}`, "Changed route b.test"],
  ["e in an open route", `2j${ENTER}e${TAB}${TAB}b${CTRL_S}`, "Changed route b.test"],
  ["a in Routes", `2aq1x.test${TAB}${TAB}${TAB}b${ENTER}`, "Added route q1x.test"],
  ["a in Unmatched", `5ja${TAB}${TAB}b${ENTER}`, "Added route d.test"],
  ["d in Listeners", "7jdy", "Deleted listener spare"],
  ["e in Listeners", `7je${TAB}h${ENTER}`, "Changed listener spare"],
  ["a in Listeners", `7aq1x${TAB}unix:q.sock${ENTER}`, "Added listener q1x"],
  ["x in Clients", "9jx", "Denied 192.0.2.2"],
];

for (const [what, keys, notice] of EDITS) {
  scenario(`typed ahead, ${what} waits for its row`, async () => {
    const { ui, link, read, before } = await start();
    await ui.press(keys, notice);
    expect(link.changes).toEqual(["edit"]);
    expect(read()).not.toBe(before);
    expect(read()).toContain(/- \{ host: a\.test.*/.exec(before)[0]);
  });
}

scenario("typed ahead, x in Backends drains the second", async () => {
  const { ui, link, two } = await start();
  await ui.press("3sssssjx", `Drained ${two.address}`);
  expect(link.changes).toEqual(["drain_backend"]);
});

for (const [view, keys] of Object.entries({ Connections: "4sssjdy", Clients: "9jdy" })) {
  scenario(`typed ahead, d in ${view} closes the second`, async () => {
    const { ui, first, second } = await start();
    await ui.press(keys, /Closed .* 192\.0\.2\.2/);
    await until("the client to be cut off", () => second.ended);
    expect(first.ended).toBe(false);
  });
}

scenario("typed ahead, x, u and R each see the result of the key before", async () => {
  const { ui, link, read, before } = await start();
  await ui.press("2jxxuR", "Reloaded");
  expect(link.changes).toEqual(["edit", "edit", "edit", "reload"]);
  expect(read()).toMatch(/host: b\.test.*enabled: false/);
  await ui.press("u", "Undone: disabled route b.test");
  expect(read()).toBe(before);
});

scenario("typed ahead, x acts on the route that was just added", async () => {
  const { ui } = await start();
  await ui.press(`2anew.test${TAB}${TAB}${TAB}b${ENTER}x`, "Disabled route new.test");
});

scenario("keys that were meant for what a refused form would have led to do nothing", async () => {
  const { ui, link } = await start();
  await ui.press(`2je${CTRL_U}70000${ENTER}${ESC}x`, "port 70000 is out of range");
  await ui.escape("Edit route");
  await ui.press("R", "Reloaded");
  expect(link.changes).toEqual(["reload"]);
});

scenario("keys that were meant for a row that is not there do nothing", async () => {
  const { ui, link } = await start();
  await ui.press(`2/none${ENTER}d${ESC}x`, "Nothing matches");
  await ui.escape("Nothing matches");
  await ui.press("R", "Reloaded");
  expect(link.changes).toEqual(["reload"]);
});

scenario("keys that were meant for a view that this router lacks do nothing", async () => {
  const { ui, link } = await start();
  await ui.press("8jx", "no DNS");
  await ui.press("R", "Reloaded");
  expect(link.changes).toEqual(["reload"]);
});

scenario("a key does nothing if the rows that it was aimed at have moved", async () => {
  const { router, ui, link, before } = await start();
  await ui.press("2", "1/2");
  await ui.press("3", "╭─ Backends");
  await router.reload(before.replace("  - { host: b", "  - { host: new.test, action: block }\n$&"));
  await ui.press("2jx", "The rows moved");
  expect(link.changes).toEqual([]);
});

scenario("keys that have waited too long are dropped, and a silent router can still be left", async () => {
  const { ui, link } = await start();
  link.isCut = true;
  await ui.press("2jx", "The router is slow to answer, so 2 keys did nothing");
  await ui.see("not answering");
  link.isCut = false;
  await ui.see("1/2");
  link.isCut = true;
  ui.pty.write("3q");
  expect(await ui.exited()).toBe(0);
  expect(link.changes).toEqual([]);
});

scenario("the result of a slow change does not hide that the keys behind it were dropped", async () => {
  const { ui, link } = await start();
  await ui.press("2j", "2/2");
  link.isCut = true;
  await ui.press("xu", "1 key did nothing");
  link.isCut = false;
  await ui.see(/Disabled route b\.test.*\n.*1 key did nothing/);
  expect(link.changes).toEqual(["edit"]);
});
