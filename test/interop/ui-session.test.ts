import { expect } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startReady } from "../compat/support.ts";
import { startEchoBackend } from "../support/backends.ts";
import { buildHello } from "../support/hello.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { SNI_EDGE } from "../support/program.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { CTRL_C, ENTER, openUi, stopDetachedLater, Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";

const BLOCKING = "routes:\n  - { host: a.test, action: block }";

scenario("a transfer completes after the terminal hangs up", async () => {
  const backend = await startEchoBackend();
  const file = await ConfigFile.create(`routes:\n  - { host: a.test, to: "${backend.address}" }`);
  const ui = await openUi(file, ["run"]);
  const client = await connect(file.port);
  const [hello, rest] = [buildHello({ name: "a.test" }), Buffer.alloc(300_000, "x")];
  await client.write(hello);
  await ui.press("4", /a\.test +127/);
  ui.pty.close();
  await ui.exited();
  client.end(rest);
  expect((await client.readToEnd()).equals(Buffer.concat([hello, rest]))).toBe(true);
});

scenario("quitting asks, leaves the router running by default, and can stop it", async () => {
  const file = await ConfigFile.create(BLOCKING);
  const first = await openUi(file, ["run"]);
  await first.press(`q${ENTER}`, "The router keeps running");
  expect(await first.exited()).toBe(0);
  expect(await isListening(file.port)).toBe(true);

  const second = await openUi(file, ["run"]);
  await second.press(`${CTRL_C}s`, "Stopped.");
  expect(await isListening(file.port)).toBe(false);
});

scenario("a start-up error appears in the terminal", async () => {
  const file = await ConfigFile.create("routes:\n  - { host: a.test, to: 70000 }");
  stopDetachedLater(file);
  const ui = new Terminal([...SNI_EDGE, "run", "-c", file.path], { cols: 200 });
  await ui.see("port 70000 is out of range");
  expect(await ui.exited()).toBe(1);
});

scenario("the UI finds a restarted router, and shows a failed reload", async () => {
  const router = await startRouter(BLOCKING);
  const ui = await openUi(router.file);
  await router.stop();
  await ui.see("Reconnecting");
  router.file.save(BLOCKING.replace("a.test", "b.test"));
  const next = await new Router(router.file).ready();
  await ui.see("b.test");
  await next.reload("routes:\n  - { host: b.test, to: 70000 }");
  await ui.see("Reload failed");
  await ui.press("!", "70000");
});

scenario("a read-only UI changes nothing", async () => {
  const router = await startRouter(BLOCKING);
  const before = readFileSync(router.file.path, "utf8");
  const ui = await openUi(router.file, ["attach", "--read-only"]);
  expect(ui.text).not.toContain("delete");
  await ui.press("x", "Read-only: attached with --read-only");
  ui.pty.write("dyq");
  expect(await ui.exited()).toBe(0);
  expect(readFileSync(router.file.path, "utf8")).toBe(before);
});

scenario("a router that runs another program's file shows how to import it", async () => {
  const [cwd, port, dead] = [makeTempDir(), await freePort(), await freePort()];
  const path = join(cwd, "sniproxy.conf");
  writeFileSync(
    path,
    `resolver { nameserver 127.0.0.1 }\nlisten 127.0.0.1:${port}\ntable { a.test 127.0.0.1:${dead} }\n`,
  );
  await startReady(["sniproxy", "-fc", path], { cwd });
  const ui = new Terminal([...SNI_EDGE, "attach", "-c", path], { cwd, cols: 200 });
  await ui.see(`import sniproxy ${path}`);
  await ui.press("a", "Read-only: ");
  expect(ui.text).not.toContain("Add a route");
});

for (const way of ["q", "SIGTERM"] as const) {
  scenario(`the terminal is restored after ${way}`, async () => {
    const { file } = await startRouter(BLOCKING);
    const script = 'stty -g; sh -c \'echo "pid $$"; exec "$@"\' sh "$@"; stty -g; echo done; read _';
    const ui = new Terminal(["sh", "-c", script, "sh", ...SNI_EDGE, "attach", "-c", file.path], {
      cols: 200,
    });
    await ui.see("running");
    if (way === "q") ui.pty.write("q");
    else process.kill(Number(/pid (\d+)/.exec(ui.output)?.[1]), way);
    await ui.see(/^done/m);
    const [before, , after] = ui.lines;
    expect(after).toBe(before as string);
    expect(ui.emulator.buffer.active.type).toBe("normal");
    expect(ui.emulator.modes).toMatchObject({ bracketedPasteMode: false, wraparoundMode: true });
    expect(ui.output.lastIndexOf("\x1b[?25h")).toBeGreaterThan(ui.output.lastIndexOf("\x1b[?25l"));
  });
}

scenario("Ctrl-Z gives the shell its terminal back, and fg and Ctrl-L draw the screen again", async () => {
  const { file } = await startRouter(BLOCKING);
  const ui = new Terminal(["bash", "--norc", "-i"], { env: { PS1: "ready> " } });
  await ui.press(`${[...SNI_EDGE, "attach", "-c", file.path].join(" ")}${ENTER}`, "a.test");
  await ui.press("\x1a", /Stopped[\s\S]*ready>/);
  expect(ui.emulator.buffer.active.type).toBe("normal");
  await ui.press(`fg${ENTER}`, /running[\s\S]*a\.test/);
  await ui.press("2", "by order");

  ui.emulator.write("\x1b[10;10Hsmudge");
  await ui.see("smudge");
  ui.pty.write("\x0c");
  await until("a clean screen", () => !ui.text.includes("smudge") && ui.text.includes("a.test"));
  await ui.press("q", "ready>");
});

scenario("the selection shows whatever the environment says of the terminal", async () => {
  const { file } = await startRouter(BLOCKING);
  const ui = await openUi(file, ["attach"], { env: { CI: "1", TERM: "unheard-of", NO_COLOR: "1" } });
  await ui.press("2", /by order[\s\S]*a\.test/);
  const row = ui.lines.findIndex((line) => line.includes("a.test"));
  expect(ui.emulator.buffer.active.getLine(row).getCell(3).isInverse()).toBeTruthy();
});

scenario("the headless router loads none of the UI", async () => {
  const hook = join(makeTempDir(), "list-modules.ts");
  writeFileSync(
    hook,
    'process.on("SIGWINCH", () => console.error(Object.keys(require.cache).join("\\n"), "end"));',
  );
  const main = join(import.meta.dirname, "../../src/main.ts");
  const router = await startRouter(BLOCKING, { command: [process.execPath, "--preload", hook, main] });
  router.signal("SIGWINCH");
  await until("the list of modules", () => router.stderr.endsWith("end\n"));
  expect(router.stderr).toContain("/src/daemon/");
  expect(router.stderr).not.toMatch(/\/src\/tui\/|\/node_modules\/(ink|react|yoga-layout)\//);
});

for (const way of ["q", "hang-up", "Ctrl-C without the UI"]) {
  scenario(`the demo carries traffic, and cleans up after ${way}`, async () => {
    const [TMPDIR, plain] = [makeTempDir(), way.includes("without")];
    const ui = new Terminal([...SNI_EDGE, "demo", ...(plain ? ["--no-tui"] : [])], {
      env: { TMPDIR },
      cols: 200,
    });
    await ui.see(plain ? /api\.example\.com.*127\.0\.0\.1/ : /api\.example\.com .*→ 127/);
    if (way === "q") await ui.press("0", /home +● up .* [1-9][\d.]* .?B\/s .*photos\.example\.com/);
    const folders = () => readdirSync(TMPDIR).filter((name) => name.includes("demo"));
    expect(folders()).toHaveLength(1);
    if (way === "hang-up") ui.pty.close();
    else ui.pty.write(plain ? CTRL_C : "q");
    expect(await ui.exited()).toBe(0);
    await until("the folder to go", () => folders().length === 0);
  });
}
