import { expect } from "bun:test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startEchoBackend } from "../support/backends.ts";
import { buildHello } from "../support/hello.ts";
import { connect, isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program, run, SNI_EDGE } from "../support/program.ts";
import { ConfigFile } from "../support/router.ts";
import { makeTempDir } from "../support/scenario.ts";
import { ENTER, stopDetachedLater, TAB, Terminal } from "../support/terminal.ts";
import { until } from "../support/until.ts";
import { isRoot, needs } from "./needs.ts";

function isAlive(pid: number): boolean {
  try {
    return !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** Starts an sshd that takes one new key, and gives the command that logs in to it. */
async function startSshd(): Promise<string[]> {
  const [dir, port] = [makeTempDir(), await freePort()];
  const [host, user, known] = [join(dir, "host"), join(dir, "user"), join(dir, "known_hosts")];
  for (const key of [host, user]) await run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key]);
  writeFileSync(known, `[127.0.0.1]:${port} ${readFileSync(`${host}.pub`, "utf8")}`);
  if (isRoot) mkdirSync("/run/sshd", { recursive: true });
  const options = (...settings: string[]) => settings.flatMap((setting) => ["-o", setting]);
  new Program([
    String(Bun.which("sshd", { PATH: process.env.PATH })),
    ...["-D", "-e", "-f", "/dev/null", "-h", host],
    ...options(
      `ListenAddress=127.0.0.1:${port}`,
      `AuthorizedKeysFile=${user}.pub`,
      "AuthenticationMethods=publickey",
      "StrictModes=no",
      "PidFile=none",
    ),
  ]);
  await until("sshd to listen", () => isListening(port));
  return [
    ...["ssh", "-t", "-F", "/dev/null", "-i", user, "-p", String(port)],
    ...options(`UserKnownHostsFile=${known}`, "BatchMode=yes", "IdentitiesOnly=yes"),
    "127.0.0.1",
  ];
}

needs(
  "sshd",
  "ssh",
  "ssh-keygen",
)("over SSH, a route is added and undone, and its transfer outlives the session", async () => {
  const [ssh, backend, file] = [
    await startSshd(),
    await startEchoBackend(),
    await ConfigFile.create("routes: []"),
  ];
  const read = () => readFileSync(file.path, "utf8");
  const before = read();
  stopDetachedLater(file);
  const remote = ["env", "LANG=C.UTF-8", `HOME=${file.dir}`, ...SNI_EDGE, "run", "-c", file.path];
  const ui = new Terminal([...ssh, "echo pid $$; exec", remote.map((word) => `'${word}'`).join(" ")]);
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
