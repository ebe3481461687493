import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { startEchoBackend } from "../support/backends.ts";
import { REFUSED, reach } from "../support/clients.ts";
import { buildHello } from "../support/hello.ts";
import { connect } from "../support/peer.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { ENTER, stopDetachedLater, TAB, Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";
import { startSshd } from "./servers.ts";

function isAlive(pid: number): boolean {
  try {
    return !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

needs(
  "sshd",
  "ssh",
  "ssh-keygen",
)("over SSH, a route is added and undone, and its transfer outlives the session", async () => {
  const [{ login }, backend, file] = [
    await startSshd(),
    await startEchoBackend(),
    await ConfigFile.create("routes: []"),
  ];
  const read = () => readFileSync(file.path, "utf8");
  const before = read();
  stopDetachedLater(file);
  const remote = ["env", "LANG=C.UTF-8", `HOME=${file.dir}`, ...SNI_EDGE, "run", "-c", file.path];
  const ui = new Terminal([...login(), "echo pid $$; exec", remote.map((word) => `'${word}'`).join(" ")]);
  await ui.see("No routes yet");
  await ui.press(`aapp.test${TAB}${backend.address}${ENTER}`, "Added route app.test");
  expect(read()).toContain("app.test");

  const client = await connect(file.port);
  const [hello, rest] = [buildHello({ name: "app.test" }), Buffer.alloc(1_000_000, "x")];
  await client.write(hello);
  await ui.see(`→ ${backend.address}`);
  await ui.press("u", "Undone");
  expect(read()).toBe(before);

  const pid = Number(/pid (\d+)/.exec(ui.output)?.[1]);
  expect(isAlive(pid)).toBe(true);
  ui.child.kill("SIGKILL");
  await ui.exited();
  await until("the remote UI to end", () => !isAlive(pid));
  client.end(rest);
  expect((await client.readToEnd()).equals(Buffer.concat([hello, rest]))).toBe(true);
});

needs(
  "sshd",
  "ssh",
  "ssh-keygen",
)("SSH shares the TLS port, and sshd hears only from real SSH clients", async () => {
  const [{ sshd, port, login }, site] = [await startSshd(), await startEchoBackend()];
  const router = await startRouter(`
    log: { format: json, level: debug }
    routes: [{ default: not_tls, to: ${port} }, { host: app.test, to: ${site.address} }]
  `);
  await router.nextEvent(`backend ${site.address} is up`);
  expect(await reach(router.port, {})).toBe(REFUSED);
  expect((await run([...login(router.port), "echo inside"])).stdout).toBe("inside\n");
  expect(sshd.stderr).toContain("Accepted publickey");
  expect(sshd.stderr).not.toMatch(/kex_exchange_identification|banner exchange/);
});
