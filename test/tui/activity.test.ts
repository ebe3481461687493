// Who is connecting, what was blocked, and what happened earlier.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { startBackend } from "../support/backends.ts";
import { hold, REFUSED, reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { onLinuxEngine } from "../support/proc.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { ENTER, openUi } from "../support/terminal.ts";
import { until } from "../support/until.ts";

scenario(
  "one key denies the busiest client and offers to close its connections, and u undoes it",
  async () => {
    const [backend, port] = [await startBackend("app"), await freePort()];
    const router = await startRouter(`
    listeners: { https: { listen: "127.0.0.1:${port}", accept_proxy: loopback } }
    routes: [{ host: a.test, to: ${backend.address} }]`);
    const before = readFileSync(router.file.path, "utf8");
    const visit = (ip) => hold(port, "a.test", ip);
    const [quiet, ...busy] = [await visit("192.0.2.1"), await visit("192.0.2.66"), await visit("192.0.2.66")];
    const ui = await openUi(router.file);
    await ui.press("9", /192\.0\.2\.66 +2 .*\n.*192\.0\.2\.1 +1 /);
    await ui.press("jkx", "Close the 2 open");
    expect((await visit("192.0.2.66")).backend).toBe(REFUSED);
    expect(busy.map(({ client }) => client.ended)).toEqual([false, false]);

    await ui.press("y", /✕ 192\.0\.2\.66[\s\S]*Closed 2 connections/);
    await until("its connections to end", () => busy.every(({ client }) => client.ended));
    expect(quiet.client.ended).toBe(false);
    await ui.press("u", "Undone: denied 192.0.2.66");
    expect(readFileSync(router.file.path, "utf8")).toBe(before);
    expect((await visit("192.0.2.66")).backend).toBe("app");
  },
);

async function startWithTraffic() {
  const [backend, dead] = [await startBackend("app"), await freePort()];
  const router = await startRouter(`
    routes:
      - { host: a.test, to: ${backend.address} }
      - { host: ads.test, action: block }
      - { host: dead.test, to: 127.0.0.1:${dead} }`);
  for (const name of ["a.test", "ads.test", "ads.test", "ads.test", "dead.test"])
    await reach(router.port, name);
  return { router, ui: await openUi(router.file, ["attach"], { cols: 120, rows: 30 }) };
}

scenario("the tables count blocks apart from errors", async () => {
  const { ui } = await startWithTraffic();
  await ui.press("2", /BLKD +ERRS[\s\S]*ads\.test .* 3 +0\D*\n.*dead\.test .* 0 +1\D*\n/);
  await ui.press("7", /BLKD +ERRS.*\n.*https .* 3 +1 /);
});

scenario("h steps through the spans with their totals, overall and for a route", async () => {
  const { ui } = await startWithTraffic();
  for (const span of ["5 minutes", "hour", "day"])
    await ui.press("h", new RegExp(`Last ${span} +1 error +3 blocked.*\\n.*New 5 `));
  await ui.press(`2j${ENTER}`, /Last day +0 errors +3 blocked.*\n.*New 3 /);
  await ui.press("h", /New [\d.]+\/s/);
  expect(ui.text).not.toContain("Last ");
});

scenario.if(onLinuxEngine)("an attached UI goes on through an upgrade, with the day's totals", async () => {
  const { router, ui } = await startWithTraffic();
  await ui.press("hhh", /Last day.*\n.*New 5 /);
  expect((await router.file.cli("upgrade")).status).toBe(0);
  await reach(router.port, "a.test");
  await ui.see(/Last day +1 error +3 blocked.*\n.*New 6 /);
});
