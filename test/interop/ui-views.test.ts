import { expect } from "bun:test";
import { Resolver } from "node:dns/promises";
import { startBackend } from "../support/backends.ts";
import { hold, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { startRouter } from "../support/router.ts";
import { scenario } from "../support/scenario.ts";
import { ENTER, openUi, type Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const LONG = `${"long-".repeat(11)}name.example.test`;
const TITLES = {
  1: "Live",
  2: "Routes",
  3: "Backends",
  4: "Connections",
  5: "Unmatched names",
  6: "Events",
  7: "Listeners",
  9: "Clients",
  0: "Sites",
};

/** Every row of the box ends in its border, in the last column, between the header and the hints. */
function isFramed({ lines, emulator }: Terminal): boolean {
  const box = lines.slice(2, -1);
  return (
    /^ sni-edge .*\n 1/.test(lines.join("\n")) &&
    box.every((line) => line.length === emulator.cols && /[╮│╯]$/.test(line)) &&
    /quit$/.test(lines.at(-1) ?? "")
  );
}

scenario("every view fits at 60×15, and after resizing", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(`routes:\n  - { host: ${LONG}, to: "${backend.address}" }`);
  await hold(router.port, LONG);
  await reach(router.port, `un${LONG}`);
  const ui = await openUi(router.file, ["attach"], { cols: 60, rows: 15 });
  for (const [cols, rows] of [
    [60, 15],
    [200, 50],
    [80, 24],
  ] as const) {
    ui.resize(cols, rows);
    for (const [digit, title] of Object.entries(TITLES)) {
      await ui.press(digit, `╭─ ${title} `);
      await until(`${title} to fit ${cols}×${rows}`, () => isFramed(ui));
    }
  }
  ui.resize(20, 5);
  await ui.see("Too small");
});

scenario(
  "a terminal that is dragged smaller keeps no trace of the larger screen, and cuts no total short",
  async () => {
    const ui = await openUi((await startRouter("routes: [{ host: a.test, action: block }]")).file);
    for (let step = 1; step <= 10; step++) {
      ui.resize(80 - step, 24 - Math.floor(step / 2));
      await until(`the screen to fit after step ${step}`, () => isFramed(ui));
      expect(ui.lines[0]).not.toContain("…");
    }
  },
);

scenario("a form keeps its text and the cursor its place, however the terminal is resized", async () => {
  const ui = await openUi((await startRouter("routes: []")).file);
  const isAfterName = () => {
    const { cursorX, cursorY } = ui.emulator.buffer.active;
    return ui.lines[cursorY].slice(0, cursorX).endsWith(" a.test");
  };
  await ui.press("aa.test", "a.test");
  for (const [cols, rows] of [
    [200, 50],
    [20, 5],
    [60, 15],
    [80, 24],
  ]) {
    ui.resize(cols, rows);
    await until(`the form at ${cols}×${rows}`, () =>
      cols < 40 ? ui.text.includes("Too small") : isAfterName(),
    );
  }
});

scenario("escape codes from a client show as text; without colour or UTF-8, neither is sent", async () => {
  const backend = await startBackend("app");
  const router = await startRouter(`routes:\n  - { default: true, to: "${backend.address}" }`);
  const ui = await openUi(router.file, ["attach"], { cols: 200, env: { NO_COLOR: "1", LANG: "C" } });
  await reach(router.port, "a\x1b]0;owned\x07.test");
  await (await connect(router.port)).write(buildHello({ name: "b.test", alpn: ["\x1b[31mred"] }));
  await ui.press("4", "\\x1b[31mred");
  expect(ui.output).not.toContain("\x1b]");
  expect(ui.output.replaceAll("\x1b", "ESC")).not.toMatch(/ESC\[(\d*;)*3\d[;m]|[^\t-~]/);
});

scenario("a long list pages, filters and keeps its selection", async () => {
  const routes = Array.from({ length: 500 }, (_, index) => `  - { host: r${index}.test, action: block }\n`);
  const router = await startRouter(`routes:\n${routes.join("")}`);
  const ui = await openUi(router.file);
  await ui.press("2G", /500\/500[\s\S]*r499\.test/);
  await ui.press(`g${"j".repeat(60)}`, /61\/500[\s\S]*r60\.test/);
  await router.reload(`routes:\n${routes.slice(10).join("")}`);
  await ui.see("51/490");
  await ui.press("/R123", "1/1");
  await ui.press(`${ENTER}${ENTER}`, /Matches +r123\.test on https/);
});

scenario("a backend is drained, a connection closed, a name tested and the doctor called", async () => {
  const [one, two] = [await startBackend("one"), await startBackend("two")];
  const router = await startRouter(
    `routes:\n  - { host: a.test, to: ["${one.address}", "${two.address}"], balance: failover }`,
  );
  const ui = await openUi(router.file);
  await ui.press(`3/${one.address}${ENTER}x`, "Drained");
  const { client, backend } = await hold(router.port, "a.test");
  expect(backend).toBe("two");
  await ui.press("4", /a\.test +127/);
  await ui.press("dy", "Closed the connection");
  await until("the client to be cut off", () => client.ended);
  await ui.press("ta.test", "it has this exact name");
  await ui.escape("Test a name");
  await ui.press("D", /\d+ faults?, \d+ warnings?/);
});

scenario("the DNS view lists queries", async () => {
  const [port, upstream] = [await freePort(), await freePort()];
  const router = await startRouter(`
    routes: []
    dns: { listen: "127.0.0.1:${port}", redirect: a.test, ipv4: 127.0.0.1, upstream: "127.0.0.1:${upstream}" }`);
  const resolver = new Resolver();
  resolver.setServers([`127.0.0.1:${port}`]);
  await resolver.resolve4("a.test");
  const ui = await openUi(router.file);
  await ui.press("8", /a\.test +A +redirected/);
  expect(ui.lines[1]).toEndWith("8DNS 9Clients 0Sites");
});
