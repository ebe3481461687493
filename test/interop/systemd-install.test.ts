// The way from a download to a running service, under real systemd.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { socketIn } from "../../src/control/socket-path.ts";
import { ROOT } from "../packaging/support.ts";
import { until } from "../support/until.ts";
import { DOWNLOAD, Guest, inGuest, USER } from "./guest.ts";

const FILE = "/etc/sni-edge/config.yaml";
const INSTALL = `${DOWNLOAD} service --install`;
const routeTo = (host, to = 9443) => `routes: [{ host: ${host}, to: ${to} }]`;

/** The command that the installer ends by recommending. */
const recommended = (output) => output.slice(output.lastIndexOf("with: ") + "with: ".length);

/** Starts a router from the UI, and leaves it running. */
async function leaveRunning(guest, command, user) {
  const ui = await guest.openTerminal(command, user);
  await ui.shows("Overview");
  await ui.press("q", "Enter");
  await ui.shows("[status 0]");
}

inGuest("the README's commands work word for word, for a user with sudo, and outlast a reboot", async () => {
  const guest = await Guest.boot();
  // The README's backends are other machines, on a network of the guest's own.
  const startLan = async () => {
    await guest.sh(`
      ip netns add lan && ip link add lan type veth peer name eth0 netns lan
      ip address add 192.168.1.1/24 dev lan && ip link set lan up && ip -n lan link set eth0 up
      for host in 10 20; do ip -n lan address add 192.168.1.$host/24 dev eth0; done`);
    await guest.startBackend("-accept 443", "NetworkNamespacePath=/run/netns/lan");
  };
  await startLan();
  const readme = readFileSync(join(ROOT, "README.md"), "utf8");
  // The commands for a site need a second machine, and site-lab.ts runs those.
  const lines = /^From a checkout.*?^```sh\n(.*?)^```/ms.exec(readme)[1].trim().split("\n");
  // The guest has no registry to install from, so the binary under test stands for what npm builds.
  const commands = lines
    .map((line) => line.replace(/ +#.*/, ""))
    .filter((line) => line && !line.startsWith("npm "));
  await guest.sh(`install -D ${DOWNLOAD} checkout/dist/sni-edge`, USER);
  expect(commands.join("\n")).toMatch(/ route add .* run\n.* service --install\n.* attach\n.* route add /s);

  for (const command of commands) {
    const typed = `cd ~/checkout && ${command}`;
    if (command.endsWith(" run")) await leaveRunning(guest, typed, USER);
    else if (command.endsWith(" attach")) {
      const ui = await guest.openTerminal(typed, USER);
      await ui.shows("app.example.com");
      await ui.press("q");
      await ui.shows("[status 0]");
    } else {
      const output = await guest.sh(typed, USER);
      if (command.endsWith("--install")) expect(commands).toContain(recommended(output));
    }
  }

  const expectServed = async () => {
    for (const [, host] of commands.join("\n").matchAll(/route add (\S+)/g)) await guest.reaches(host);
    const { pid, file, routes } = JSON.parse(
      await guest.sh("cd checkout && sudo sni-edge status --json", USER),
    );
    expect({ file, routes }).toEqual({ file: FILE, routes: 2 });
    expect(await guest.sh("systemctl show --value --property=MainPID sni-edge")).toBe(String(pid));
    expect(await guest.sh("systemctl show --value --property=NRestarts sni-edge")).toBe("0");
  };
  await expectServed();
  await guest.reboot();
  await startLan();
  await expectServed();

  // "Save it, and the change is live."
  const [, yaml] = /^```yaml\n(.*?)^```/ms.exec(readme);
  await guest.sh(`cd checkout && sudo tee sni-edge.yaml <<'END'\n${yaml}END`, USER);
  await until("the saved file to go live", async () =>
    (await guest.sh("journalctl -u sni-edge")).includes("reloaded"),
  );

  // Without sudo nothing can work, whether or not the service runs, and each command says so.
  const expectHints = async () => {
    for (const command of ["status", "attach", "stop", "route add c.test 1", "route ls", "check", "doctor"]) {
      const { status, stdout, stderr } = await guest.attempt(`cd checkout && sni-edge ${command}`, USER);
      expect({ command, status, said: stdout + stderr }).toEqual({
        command,
        status: 1,
        said: expect.stringContaining("sudo"),
      });
    }
  };
  await expectHints();
  await guest.sh("systemctl stop sni-edge");
  await expectHints();

  // `run` brings the service back, rather than taking its port.
  await leaveRunning(guest, "cd checkout && sudo sni-edge run", USER);
  expect(await guest.sh("systemctl is-active sni-edge")).toBe("active");
});

inGuest("the service takes over a personal file and its router, whose connections carry on", async () => {
  const guest = await Guest.boot();
  await guest.startBackend("-accept 9443");
  await guest.sh(`cd / && ${DOWNLOAD} route add a.test 9443`, USER);
  await leaveRunning(guest, `cd / && ${DOWNLOAD} run`, USER);
  const client = await guest.openTerminal(
    "openssl s_client -brief -servername a.test -connect 127.0.0.1:8443",
  );
  await client.shows("CONNECTION ESTABLISHED");

  expect(await guest.sh(`cd / && sudo ${INSTALL}`, USER)).toContain("lets 1 connection end");
  await client.press("GET / HTTP/1.0", "Enter");
  await client.shows("[status 0]");
  expect(await client.screen()).toContain("</HTML>");
  await guest.reaches("a.test");
  await until(
    "the old router to end",
    async () => !(await guest.sh("ss -Hlntx")).match(/:8443|sni-edge-\d+\//),
  );
  expect(await guest.sh("cat .config/sni-edge/config.yaml.old", USER)).toContain("a.test");
  expect((await guest.attempt("cd / && sni-edge route add b.test 9443", USER)).stderr).toContain("sudo");
});

inGuest(
  "a port that is taken stops the install before it changes anything, and the holder is named",
  async () => {
    const guest = await Guest.boot();
    const expectRefused = async (words) => {
      const { status, stderr } = await guest.attempt(INSTALL);
      expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(words) });
      expect(await guest.sh("find /etc /usr/local -name 'sni-edge*'")).toBe("");
      return stderr;
    };
    await guest.sh(`echo '${routeTo("a.test")}' | tee sni-edge.yaml other.yaml`);
    await guest.startBackend("-accept 443");
    await guest.reaches("a.test");
    await expectRefused("in use by openssl");
    await guest.sh("mv /usr/bin/ss /root");
    await expectRefused("ss -lntup 'sport = :443'");
    await guest.sh("mv /root/ss /usr/bin");
    await guest.sh("systemctl stop 'run-*.service'");

    await leaveRunning(guest, `${DOWNLOAD} run -c other.yaml`);
    const said = await expectRefused("/root/other.yaml");
    await guest.sh(/`(.*?)`/.exec(said)[1]);
    await until("the port to be free", async () => (await guest.sh("ss -Hlnt")) === "");

    // What only the start can show comes with the router's reason, and systemd does not keep trying.
    await guest.sh(`mkdir /etc/systemd/system/sni-edge.service.d
    printf '[Service]\\nAmbientCapabilities=\\n' >/etc/systemd/system/sni-edge.service.d/mine.conf
    echo 'listeners: { https: 443 }' >>sni-edge.yaml`);
    expect((await guest.attempt(INSTALL)).stderr).toMatch(/did not start.*cannot bind port 443/s);
    expect((await guest.attempt("systemctl is-active sni-edge")).stdout).toMatch(/^(failed|inactive)/);

    // A router on the service's own file also has the name of its control socket.
    await guest.sh("rm -r /etc/systemd/system/sni-edge.service.d && systemctl disable sni-edge");
    await leaveRunning(guest, "sni-edge run");
    await guest.sh(INSTALL);
    expect(await guest.sh("systemctl show --value --property=MainPID sni-edge")).toBe(
      String((await guest.status()).pid),
    );
  },
);

inGuest(
  "wherever the file and the binary are, and however often it is installed, nothing is lost",
  async () => {
    const guest = await Guest.boot();
    await guest.startBackend("-accept 9443");
    /** Installs, does as it says, and proves that commands typed in the same place reach the service. */
    const install = async (command, host) => {
      const output = await guest.sh(command);
      if (output.includes("still runs")) await guest.sh(recommended(output));
      const again = await guest.sh(command);
      expect(again).toMatch(/^(warning: .*\n)*The service was already running, and is up to date/);
      await guest.sh(recommended(again).replace("attach", `route add again.${host} 9443`));
      for (const name of [host, `again.${host}`]) await guest.reaches(name);
      return output;
    };

    // First with no file at all, and a binary that stays where it is.
    await guest.sh(`install -D ${DOWNLOAD} '/opt/my edge/edge' && '/opt/my edge/edge' service --install`);
    expect(await guest.sh("readlink /usr/local/bin/sni-edge")).toBe("/opt/my edge/edge");
    await guest.sh(`echo '${routeTo("first.test")}' >sni-edge.yaml`);
    await install("sni-edge service --install", "first.test");

    // A second file in the same place does not replace the one in use, nor is it edited in silence.
    await guest.sh(`rm sni-edge.yaml && echo '${routeTo("stray.test")}' >sni-edge.yaml`);
    expect((await guest.attempt("sni-edge route add more.test 1")).stderr).toContain(`-c ${FILE}`);
    expect(await install(INSTALL, "again.first.test")).toContain(
      "does not run the routes in /root/sni-edge.yaml.old.2",
    );

    // One that is named does. From a place that the service cannot see, it moves.
    await guest.sh(
      `mkdir '/tmp/a b' && echo '${routeTo("tmp.test")}' >'/tmp/a b/real.yaml' && ln -s '/tmp/a b/real.yaml' /srv/link.yaml`,
    );
    await install(`${INSTALL} -c /srv/link.yaml`, "tmp.test");
    expect((await guest.status()).file).toBe(FILE);

    const served = '/srv/100% "$x"/edge.yaml';
    await guest.sh(`install -Dm600 /dev/stdin '${served}' <<<'${routeTo("srv.test")}'`);
    await install(`${INSTALL} -c '${served}'`, "srv.test");
    await install(INSTALL, "again.srv.test");
    expect((await guest.status()).file).toBe(served);

    const kept = await guest.sh(`cat /root/sni-edge.yaml.old* ${FILE}.old* '/tmp/a b/real.yaml'`);
    for (const host of ["again.again.first.test", "stray.test", "again.tmp.test"])
      expect(kept).toContain(host);

    // The UI saves there, though the directory is root's.
    const ui = await guest.openTerminal("sni-edge attach");
    await ui.shows("srv.test");
    await ui.press("x");
    await until("the UI to save", async () => (await guest.sh(`cat '${served}'`)).includes("enabled: false"));
  },
);

inGuest("the service takes its keys along, and serves as a site and as a router with sites", async () => {
  const guest = await Guest.boot();
  await guest.startBackend("-accept 9443");
  const startOther = (name) =>
    guest.sh(`systemd-run --unit=${name} ${DOWNLOAD} run -c /srv/${name}/edge.yaml`);

  // The service is a site without listeners, whose file and key were in a home directory.
  await guest.sh("mkdir /srv/vps && echo '{ listeners: { https: 8443 }, routes: [] }' >/srv/vps/edge.yaml");
  const vps = (words) => guest.sh(`${DOWNLOAD} ${words} -c /srv/vps/edge.yaml`);
  const invitation = await vps("site add home --address 127.0.0.1:8443");
  await vps("route add a.test 127.0.0.1:9443 --via site:home");
  await startOther("vps");
  await guest.sh(`echo ${invitation} | ${DOWNLOAD} join - --allow 127.0.0.1:1 && sudo ${INSTALL}`, USER);
  expect(await guest.sh("sudo sni-edge join --allow 127.0.0.1:9443", USER)).toContain("and live");
  await guest.reaches("a.test", "-connect 127.0.0.1:8443");
  expect(await guest.sh("sudo sni-edge status", USER)).toMatch(/router .* as site home.*\n +up for /);

  // It becomes a router too. The first site comes as from the UI, so the sandboxed service makes the key.
  await guest.sh(`sed -i 's/^listeners: {}/listeners: { https: 443 }/' ${FILE} && systemctl reload sni-edge`);
  const request = { id: 1, method: "add_site", params: { name: "shop", address: "127.0.0.1:443" } };
  const socket = socketIn("/run/sni-edge", FILE);
  const send = "$s = IO::Socket::UNIX->new(shift); print $s scalar <STDIN>; print scalar <$s>";
  expect(
    await guest.sh(`echo '${JSON.stringify(request)}' | perl -MIO::Socket -e '${send}' ${socket}`),
  ).toContain("sni-edge join");
  const second = await guest.sh("sudo sni-edge site add office", USER);
  await guest.sh("sudo sni-edge route add b.test 127.0.0.1:9443 --via site:office", USER);
  await guest.sh(`echo ${second} | ${DOWNLOAD} join - --allow 127.0.0.1:9443 -c /srv/office/edge.yaml`);
  await startOther("office");
  await guest.reaches("b.test");

  // A key that root writes later, or that has lost its owner, is the service's too.
  await guest.sh(`echo ${invitation} | sni-edge join - --allow 127.0.0.1:9443`);
  await guest.sh("chown root /etc/sni-edge/sni-edge-router.key");
  expect((await guest.attempt("sni-edge check")).stderr).toContain("the service cannot read the key");
  await guest.sh(`${INSTALL} && systemctl restart sni-edge`);
  expect(await guest.sh("stat -c '%U %a' /etc/sni-edge/*.key")).toBe("sni-edge 600\nsni-edge 600");
  await guest.reaches("b.test");
});
