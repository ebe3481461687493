// sni-edge behind a link named sniproxy, with processes, a network and a /run of its own.
import { expect } from "bun:test";
import { copyFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, SNI_EDGE } from "../support/program.ts";
import { makeTempDir } from "../support/scenario.ts";
import { needs } from "./needs.ts";

const ISOLATED = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"];
const NEEDS = ["root", "binary", "unshare", "ip", "ss"];

/** Returns the lines that the script prints. `listen PORT…` writes the file. */
async function runIsolated(script: string): Promise<string[]> {
  const dir = makeTempDir();
  // Without root, the checkout may be out of reach.
  for (const name of ["old", "new"]) copyFileSync(SNI_EDGE[0], join(dir, name));
  symlinkSync("old", join(dir, "sniproxy"));
  writeFileSync(join(dir, "defaults"), `DAEMON=${dir}/sniproxy\nDAEMON_ARGS="-c ${dir}/conf"\n`);
  const preamble = `
    ip link set lo up; mount -t tmpfs -o mode=755 run /run
    listen() { printf 'pidfile /run/sniproxy.pid\\ntable\\n' >conf; printf 'listen %s\\n' "$@" >>conf; }
    ports() { ss -Hltn | grep -o ':[0-9][0-9]* ' | sort | xargs; }`;
  const { status, stdout, stderr } = await run([...ISOLATED, "sh", "-ec", `${preamble}\n${script}`], {
    cwd: dir,
  });
  expect([status, stderr]).toEqual([0, ""]);
  return stdout.trimEnd().split("\n");
}

needs(
  ...NEEDS,
  "sniproxy",
  "start-stop-daemon",
  "pidof",
  "pgrep",
)("Debian's init script and the tools that go by name find the daemon, also after an upgrade", async () => {
  const lines = await runIsolated(`
      mount --bind defaults /etc/default/sniproxy
      find() { cat /run/sniproxy.pid; pidof sniproxy; pgrep -x sniproxy; }
      listen 443
      /etc/init.d/sniproxy start; /etc/init.d/sniproxy start; find
      ./sniproxy upgrade new >/dev/null; find
      /etc/init.d/sniproxy restart >/dev/null; find
      /etc/init.d/sniproxy stop; echo "left: $(ports)"`);
  const [first, restarted] = [lines[0], lines[6]];
  expect(first).not.toBe(restarted);
  expect(lines).toEqual([...Array(6).fill(first), ...Array(3).fill(restarted), "left:"]);
});

needs(...NEEDS)("a reload adds a low port, also after an upgrade, and no other right is kept", async () => {
  const lines = await runIsolated(`
    listen 8443; ./sniproxy -c conf
    rights() { grep -h '^CapPrm\\|^Uid' /proc/$(cat /run/sniproxy.pid)/task/*/status | cut -f2 | sort -u | xargs; }
    listen 80; ./sniproxy reload >/dev/null; ports; rights
    ./sniproxy upgrade new >/dev/null
    listen 80 443; ./sniproxy reload >/dev/null; ports; rights`);
  const [none, bindService, daemon] = ["0000000000000000", "0000000000000400", "1"];
  expect(lines).toEqual([":80", `${none} ${bindService} ${daemon}`, ":443 :80", `${bindService} ${daemon}`]);
});

needs(...NEEDS)("the daemon's files have sniproxy's modes, and its pidfile follows no link", async () => {
  const lines = await runIsolated(`
    echo kept >/run/other; ln -s other /run/sniproxy.pid
    listen 'unix:/run/in { access_log /run/log; }'
    (umask 027; ./sniproxy -c conf)
    stat -c %a /run/in /run/log /run/sniproxy.pid; cat /run/other
    ./sniproxy stop >/dev/null; rm /run/log; (umask 022; ./sniproxy -c conf); stat -c %a /run/log`);
  expect(lines).toEqual(["755", "640", "644", "kept", "644"]);
});
