// The life of the deb and of the rpm, under real systemd. The guest is Debian, so rpm cannot check dependencies.
import { expect } from "bun:test";
import { until } from "../support/until.ts";
import { DOWNLOAD, Guest, inGuest, USER } from "./guest.ts";
import { makePackageCache } from "./packages.ts";

const FILE = "/etc/sni-edge/config.yaml";
const UNIT = "/etc/systemd/system/sni-edge.service";
const MANAGERS = {
  deb: { install: "apt-get install -y", remove: "apt-get remove -y sni-edge" },
  rpm: { install: "rpm --upgrade --nodeps", remove: "rpm --erase sni-edge" },
};

const packagesOf = makePackageCache();

/** Returns all that the package manager printed, and throws if it fails. */
async function install(guest, version, format = "deb") {
  const path = guest.receive((await packagesOf(version))[format]);
  return Bun.stripANSI(await guest.sh(`sudo ${MANAGERS[format].install} ${path} 2>&1`, USER));
}

const show = (guest, property) => guest.sh(`systemctl show --value --property=${property} sni-edge`);
const stateOf = async (guest) => `${await show(guest, "ActiveState")}, ${await show(guest, "UnitFileState")}`;
/** The command that a message ends with. */
const recommended = (output) => /.*: (sudo .*)/s.exec(output)[1].split("\n")[0].trim();

/** Starts a download through the route a.test, which trickles until the returned function lets it finish. */
async function startDownload(guest) {
  await guest.sh(
    `systemd-run --working-directory=/mnt openssl s_server -cert /srv/tls.pem -WWW -accept 9444`,
  );
  await until("the file server", () => guest.sh("ss -Hlnt 'sport = :9444'"));
  const client = await guest.openTerminal(`
    curl -ksS --resolve a.test:443:127.0.0.1 https://a.test/sni-edge | {
      until [ -e /run/finish ]; do dd bs=16k count=1 iflag=fullblock status=none; sleep 0.02; done
      cat
    } >/srv/download && cmp /srv/download ${DOWNLOAD}`);
  await until(
    "the download to start",
    async () => (await guest.attempt("test -s /srv/download")).status === 0,
  );
  return async () => {
    expect((await guest.status()).traffic.active).toBe(1);
    await guest.sh("touch /run/finish");
    await client.shows("[status");
    expect(await client.screen()).toContain("[status 0]");
  };
}

for (const [format, { remove }] of Object.entries(MANAGERS)) {
  inGuest(`the ${format} is installed, updated under a download, removed and installed again`, async () => {
    const guest = await Guest.boot();
    await guest.startBackend("-accept 9443");
    expect(await install(guest, "1.0.0", format)).toContain("sudo sni-edge route add");
    const { pid, routes } = await guest.status();
    expect([routes, await stateOf(guest)]).toEqual([0, "active, enabled"]);
    expect(await guest.sh(`stat -c %U /proc/${pid}`)).toBe("sni-edge");
    await guest.sh("sudo sni-edge route add a.test 9444 && sudo sni-edge route add b.test 9443", USER);
    await guest.sh("sudo sni-edge site add home --address 127.0.0.1:443", USER);
    const describeFiles = () => guest.sh("stat -c '%n %U %a' /etc/sni-edge/* && cat /etc/sni-edge/*");
    const files = await describeFiles();
    expect(files).toContain("sni-edge-router.key sni-edge 600");

    const finishDownload = await startDownload(guest);
    expect(await install(guest, "1.0.1", format)).toMatch(/Upgraded from .* with 1 connection open/);
    expect(await guest.status()).toMatchObject({ pid, upgrades: 1 });
    expect(await guest.sh(`readlink /proc/${pid}/exe`)).toBe("/usr/bin/sni-edge");

    // The new binary rejects the file, so the old one carries on.
    await guest.sh(`echo 'oops: 1' >>${FILE}`);
    const refusal = await install(guest, "1.0.2", format);
    expect(refusal).toMatch(/previous binary keeps serving.*config\.yaml:\d+:1.*oops/s);
    expect(await guest.sh(`readlink /proc/${pid}/exe`)).toContain("(deleted)");
    await guest.reaches("b.test");
    await guest.sh(`sed -i '$d' ${FILE} && ${recommended(refusal)}`);
    expect(await guest.status()).toMatchObject({ pid, upgrades: 2 });
    await finishDownload();

    await guest.sh(remove);
    expect(await guest.sh("ss -Hlnt 'sport = :443'; find /etc/systemd /usr -name '*sni-edge*'")).toBe("");
    expect(await show(guest, "LoadState")).toBe("not-found");
    expect(await describeFiles()).toBe(files);

    expect(await install(guest, "1.0.2", format)).toContain("sudo sni-edge attach");
    await guest.reboot();
    await guest.startBackend("-accept 9443");
    await guest.reaches("b.test");
    if (format === "deb") expect(await guest.sh("apt-get purge -y sni-edge")).toContain("Kept /etc/sni-edge");
    expect(await describeFiles()).toBe(files);
  });
}

inGuest("whatever keeps the service from starting, the package installs and says what to do", async () => {
  const guest = await Guest.boot();
  const purge = async () => {
    await guest.sh("apt-get purge -y sni-edge");
    expect(await guest.sh("find /etc /usr /var/log /var/lib -name 'sni-edge*'")).toBe("");
  };
  const expectMended = async (words, state, mend) => {
    const output = await install(guest, "1.0.0");
    expect(output).toContain(words);
    expect(await stateOf(guest)).toBe(state);
    await guest.sh(mend);
    await guest.sh(recommended(output), USER);
    expect(await stateOf(guest)).toBe("active, enabled");
  };

  // The port's holder must still get it after a reboot, so the service is not enabled.
  await guest.startBackend("-accept 443");
  await guest.reaches("a.test");
  await expectMended(
    "needs port 443, but it is in use by openssl",
    "inactive, disabled",
    `sni-edge route add a.test 1 2>&1 | grep 'enable --now' && sni-edge route rm a.test
    sni-edge doctor | grep -z 'service is not running.*in use by openssl'
    systemctl stop 'run-*.service'`,
  );

  await purge();
  await guest.sh(`mkdir /etc/sni-edge && echo 'oops: 1' >${FILE}`);
  await expectMended("config.yaml:1:1", "inactive, disabled", `echo 'routes: []' >${FILE}`);

  await purge();
  await guest.sh(
    `mkdir /etc/sni-edge && echo 'routes: []' >${FILE} && systemd-run ${DOWNLOAD} run -c ${FILE}`,
  );
  await until("the router", () => guest.sh("ss -Hlnt 'sport = :443'"));
  await expectMended(`already runs ${FILE}`, "inactive, disabled", "true");

  await purge();
  await guest.sh("printf '#!/bin/sh\\nexit 101\\n' | install /dev/stdin /usr/sbin/policy-rc.d");
  await expectMended("policy-rc.d forbids", "inactive, enabled", "rm /usr/sbin/policy-rc.d");

  await purge();
  await guest.sh("systemctl mask sni-edge");
  await expectMended("is masked", "inactive, masked", "true");
});

inGuest(
  "an update leaves a stopped service stopped, and the package's files are never replaced",
  async () => {
    const guest = await Guest.boot();
    await guest.sh(
      "echo 'routes: [{ host: mine.test, to: 1 }]' | install -D /dev/stdin .config/sni-edge/config.yaml",
    );
    expect(await install(guest, "1.0.0")).toContain(
      "find /root/.config/sni-edge/config.yaml before the service's",
    );
    await guest.sh(`rm -r .config && cp ${DOWNLOAD} new`);
    expect((await guest.status()).routes).toBe(0);
    expect((await guest.attempt("sni-edge upgrade new")).stderr).toContain("belongs to the package");
    expect((await guest.attempt("./new service --install")).stderr).toContain(
      "the sni-edge package is installed",
    );

    // What the file comes to need goes in a drop-in, and leaves again.
    expect(await guest.sh("sni-edge service --install")).toContain("is up to date");
    await guest.sh(`echo 'routes: [{ host: a.test, to: 9443, source: client }]' >${FILE}`);
    expect((await guest.attempt("sni-edge check")).stderr).toContain("source: client needs");
    await guest.sh(`${recommended(await guest.sh("sni-edge service --install"))} && sni-edge check`);
    expect(await show(guest, "AmbientCapabilities")).toContain("cap_net_raw");
    await guest.sh(`echo 'routes: []' >${FILE}`);
    expect(await guest.sh("sni-edge service --install")).toContain("systemctl restart");
    expect(await show(guest, "AmbientCapabilities")).toBe("cap_net_bind_service");
    expect(await guest.sh("dpkg --verify sni-edge")).toBe("");

    await guest.sh("/etc/needrestart/restart.d/sni-edge.service");
    expect((await guest.status()).upgrades).toBe(1);
    await guest.sh("systemctl disable --now sni-edge");
    expect(await install(guest, "1.0.1")).toContain("The service is not running");
    expect(await stateOf(guest)).toBe("inactive, disabled");
  },
);

inGuest("a service from `service --install` moves to the package with its download, and back", async () => {
  const guest = await Guest.boot();
  const yaml = `routes:
  - { host: a.test, to: 9444 }
  - { host: b.test, to: unix:/tmp/b.sock }
timeouts: { drain: 5m }
log: { to: /var/log/edge.log }`;
  await guest.sh(`cat >'/srv/my edge.yaml' <<'END'\n${yaml}\nEND
    ${DOWNLOAD} service --install -c '/srv/my edge.yaml'
    printf '[Service]\\nTimeoutStopSec=400\\n' | install -Dm644 /dev/stdin ${UNIT}.d/override.conf
    systemctl daemon-reload`);
  const sandbox = () => show(guest, "ReadWritePaths,PrivateTmp,TimeoutStopUSec,CapabilityBoundingSet,User");
  const [{ pid }, sandboxBefore] = [await guest.status(), await sandbox()];
  const finishDownload = await startDownload(guest);

  expect(await install(guest, "1.0.0")).not.toContain("warning");
  expect(await guest.status()).toMatchObject({ pid, upgrades: 1, file: "/srv/my edge.yaml" });
  expect(await guest.sh(`readlink -f /proc/${pid}/exe /usr/local/bin/*`)).toBe(
    "/usr/bin/sni-edge\n/usr/bin/sni-edge",
  );
  expect(await show(guest, "FragmentPath")).toEndWith("/lib/systemd/system/sni-edge.service");
  expect(await sandbox()).toBe(sandboxBefore);
  expect(await guest.sh("find /etc/systemd -xtype l; find /etc/sysusers.d -name 'sni-edge*'")).toBe("");
  await guest.sh("systemctl reload sni-edge && sni-edge check");
  await finishDownload();

  await guest.reboot();
  await guest.startBackend("-unlink -unix /tmp/b.sock");
  await guest.reaches("b.test");

  await guest.sh(`apt-get remove -y sni-edge && test ! -L /usr/local/bin/sni-edge
    ${DOWNLOAD} service --install -c '/srv/my edge.yaml' && apt-get purge -y sni-edge && systemctl restart sni-edge`);
  await guest.reaches("b.test");
  expect(await guest.sh("cat '/srv/my edge.yaml'")).toBe(yaml);
});

inGuest("a unit that was edited by hand stays in use, and still gets the package's updates", async () => {
  const guest = await Guest.boot();
  await guest.sh(`${DOWNLOAD} service --install && sed -i 's/^RestartSec=.*/&\\nNice=5/' ${UNIT}`);
  const { pid } = await guest.status();
  expect(await install(guest, "1.0.0")).toContain("has settings of its own");
  await install(guest, "1.0.1");
  expect(await guest.status()).toMatchObject({ pid, upgrades: 2 });
  expect(await guest.sh(`readlink /proc/${pid}/exe`)).toBe("/usr/bin/sni-edge");
  expect(await show(guest, "Nice")).toBe("5");

  // One that runs another binary is none of the package's business.
  await guest.sh(`cp ${DOWNLOAD} /opt/edge && sed -i 's,/usr/local/bin/sni-edge,/opt/edge,' ${UNIT}`);
  expect(await install(guest, "1.0.2")).toContain("was not upgraded");
  await guest.sh("apt-get purge -y sni-edge");
  expect(await stateOf(guest)).toBe("active, enabled");
});

inGuest(
  "a router that was left running on port 443 is kept, and the service can take over its file",
  async () => {
    const guest = await Guest.boot();
    await guest.startBackend("-accept 9443");
    await guest.sh(`${DOWNLOAD} route add a.test 9443 && systemd-run ${DOWNLOAD} run -c /root/sni-edge.yaml`);
    await guest.reaches("a.test");
    const output = await install(guest, "1.0.0");
    expect(await stateOf(guest)).toBe("inactive, disabled");
    await guest.reaches("a.test");

    await guest.sh(/take over with `(.*?)`/.exec(output)[1], USER);
    expect(await stateOf(guest)).toBe("active, enabled");
    expect(await guest.status()).toMatchObject({ file: FILE, routes: 1 });
    await guest.reaches("a.test");
  },
);

inGuest("an update upgrades a service whose drop-in starts it in another way", async () => {
  const guest = await Guest.boot();
  await install(guest, "1.0.0");
  await guest.sh(`install -Dm644 /dev/stdin ${UNIT}.d/override.conf <<END
[Service]
Environment=SNI_DEFAULT=127.0.0.1:9443
ExecStart=
ExecStart=/usr/bin/sni-edge --no-tui
END
    rm ${FILE} && systemctl daemon-reload && systemctl restart sni-edge`);
  const { pid } = await guest.status();
  expect(await install(guest, "1.0.1")).not.toContain("warning");
  expect(await guest.status()).toMatchObject({ pid, upgrades: 1 });
});
