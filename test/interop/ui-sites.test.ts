import { expect } from "bun:test";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { readLines } from "../../src/util/read-lines.ts";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { startWithSite } from "../support/site.ts";
import { ENTER, openUi, TAB, Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const RIGHT = "\x1b[C";

/** Reads the join command as a selection would copy it: only rows that the terminal wrapped are joined. */
function selectCommand({ emulator }: Terminal): string | undefined {
  const rows = Array.from({ length: emulator.rows }, (_, row) => emulator.buffer.active.getLine(row));
  const text = rows.map((row) => (row.isWrapped ? "" : "\n") + row.translateToString(true)).join("");
  return /^sni-edge join \S+ --allow 192\.168\.1\.10:443$/m.exec(text)?.[0];
}

scenario(
  "a site is added, joins with the command on screen, is chosen for a route, and is deleted",
  async () => {
    const [backend, router] = [await startBackend("app"), await startRouter("routes: []")];
    const read = () => readFileSync(router.file.path, "utf8");
    const ui = await openUi(router.file);
    await ui.press("0", /behind CGNAT[\s\S]*Press +a /);
    await ui.press("amy home", "cannot name a site");
    await ui.press(`\x15Home${TAB}127.0.0.1`, "no tls listener is on port 443");
    await ui.press(`:${router.port}${ENTER}${ENTER}c`, "Copied");
    const command = await until("the command", () => selectCommand(ui));
    expect(ui.output).toContain(`\x1b]52;c;${btoa(command)}\x07`);
    ui.resize(60, 15);
    await until(
      "the command to be drawn again",
      () => ui.lines[0] === "Run this at the site:" && selectCommand(ui),
    );
    const token = command.split(" ")[2];
    await ui.escape("sni-edge join");
    ui.resize(80, 24);
    await ui.see(/1 site down[\s\S]*home +✕ down/);

    const home = await ConfigFile.create("routes: []");
    await home.cli("join", token, "--allow", backend.address);
    await new Router(home).ready();
    await ui.press("a", new RegExp(`Router address +127.0.0.1:${router.port}`));
    await ui.escape("Add a site");
    await router.nextEvent("site home is up");
    await ui.press(`2aapp.test${TAB}${backend.address}${TAB}${RIGHT}${ENTER}`, "Added route app.test");
    expect(read()).toContain("via: site:home");
    expect(await reach(router.port, "app.test")).toBe("app");

    await ui.press("0d", "Site home is used by app.test");
    await ui.press("u", "Undone: added route");
    await ui.press("dy", "No sites yet");
    expect(read()).not.toContain("sites");
    expect(router.stdout + ui.text).not.toContain(token.slice(-20));
  },
);

scenario("both ends show the link and its connections, and why it is down", async () => {
  const backend = await startBackend("app");
  const { router, site } = await startWithSite(
    `routes: [{ host: a.test, to: "${backend.address}", via: "site:home" }]`,
  );
  await hold(router.port, "a.test");
  const [vps, home] = await Promise.all([
    openUi(router.file, ["attach", "--read-only"], { cols: 120 }),
    openUi(site.file, ["attach"], { cols: 60, rows: 15 }),
  ]);
  await home.see(/vps +● up[\s\S]*Connections[\s\S]*a\.test/);
  await vps.press("4", new RegExp(`home +${backend.address}`));
  await vps.press("3", `home/${backend.address}`);
  await vps.press("0", /home +● up .* ms .*a\.test/);
  await vps.press("a", "Read-only: ");
  await vps.press("S", /^(?![\s\S]*Read-only: )/);
  await vps.press("d", "Read-only: ");
  router.signal("SIGKILL");
  await home.see(/1 router down[\s\S]*vps +✕ down[\s\S]*─ ✕ \w/);
});

scenario("a router from before sites has none, and is not asked to add one", async () => {
  const [real, old] = ["real", "old"].map((name) => join(makeTempDir(), name));
  await startRouter("routes: [{ host: a.test, action: block }]", { args: ["--control", real] });
  const server = createServer((client) => {
    const upstream = connect(real).on("error", () => {});
    client.on("error", () => {}).pipe(upstream);
    readLines(upstream, Infinity, (line) =>
      client.write(`${line.replace(/"(sites|routers)":\[\],/g, "")}\n`),
    );
  });
  await once(server.listen(old), "listening");
  defer(() => server.close());
  const ui = new Terminal([...SNI_EDGE, "attach", "--control", old]);
  await ui.see("a.test");
  await ui.press("0a", "✕ This router is too old for sites");
  await ui.press("2a", "Add a route");
});
