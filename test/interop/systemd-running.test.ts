// The installed service from day to day, under real systemd.
import { expect } from "bun:test";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/until.ts";
import { DOWNLOAD, Guest, inGuest, USER } from "./guest.ts";

const FILE = "/etc/sni-edge/config.yaml";
const ROUTE = "routes: [{ host: a.test, to: 9443 }]";
/** Longer than the router takes to notice a change. */
const QUIET_MS = 1500;

const write = (path, yaml) => `cat >${path} <<'END'\n${yaml}\nEND`;

async function bootWithService() {
  const guest = await Guest.boot();
  await guest.startBackend("-accept 9443");
  await guest.sh(`${write("sni-edge.yaml", ROUTE)}\n${DOWNLOAD} service --install`);
  return guest;
}

inGuest("a file that uses every part of the machine works in the sandbox, also after a reboot", async () => {
  const guest = await Guest.boot();
  const yaml = `
user: nobody
group: nogroup
workers: 3
listeners:
  https: 443
  h3: { listen: 443, protocol: quic, access_log: /dev/stdout }
  run: { listen: "unix:/run/edge.sock", access_log: /var/log/edge/deep/run.log }
  deep: { listen: "unix:/run/my edge/deep.sock", access_log: /tmp/edge.log }
  tmp: { listen: "unix:/tmp/edge.sock", access_log: syslog }
routes:
  - { host: a.test, to: 9443 }
  - { host: tmp.test, to: "unix:/tmp/app.sock" }
  - { host: home.test, to: "unix:../shared/app.sock" }
  - { host: spoof.test, to: 9443, source: client }
stats: { listen: "unix:stats.sock" }
dns: { listen: 53, redirect: [a.test], ipv4: 192.0.2.1 }
log: { to: /var/log/edge.log, access: logs/access.log } # mine`;
  await guest.sh(`${write("sni-edge.yaml", yaml)}\nmkdir logs`, USER);
  await guest.sh("mkdir /home/shared && echo earlier >/var/log/edge.log");
  const installed = await guest.sh(`sudo ${DOWNLOAD} service --install`, USER);
  expect(installed).toContain("user: and group: have no effect");
  expect(await guest.sh(`cat /home/${USER}/sni-edge.yaml.old`)).toBe(yaml.trim());
  expect(await guest.sh(`cat ${FILE}`)).toEndWith("# mine");

  for (const reboot of [false, true]) {
    if (reboot) await guest.reboot();
    for (const where of ["-accept 9443", "-unix /tmp/app.sock", "-unlink -unix /home/shared/app.sock"])
      await guest.startBackend(where);
    for (const name of ["a.test", "tmp.test", "home.test"]) await guest.reaches(name);
    for (const path of ["/run/edge.sock", "'/run/my edge/deep.sock'", "/tmp/edge.sock"])
      await guest.reaches("a.test", `-unix ${path}`, USER);
    await guest.sh("openssl s_client -servername spoof.test -connect 127.0.0.1:443 </dev/null || true");

    const logs =
      "cat /var/log/edge.log /var/log/edge/deep/run.log /tmp/edge.log /var/log/sni-edge/access.log; journalctl -b -t sni-edge";
    const wanted = [
      "earlier",
      "ready:",
      "name=spoof.test",
      ...["run", "deep", "tmp"].map((it) => `listener=${it}`),
    ];
    const logged = await until("every log to be written", async () => {
      const text = await guest.sh(logs);
      return wanted.every((it) => text.includes(it)) && text;
    });
    expect(logged).not.toMatch(/cannot|not permitted/);
    expect(await guest.status()).toMatchObject({ workers: 3, reload_errors: [] });
    // The statistics were private to a home, and must not have become everyone's.
    await guest.sh(`test -S /home/${USER}/stats.sock`);
    expect((await guest.attempt("test -w stats.sock", USER)).status).toBe(1);
  }
});

inGuest("check refuses what the installed service cannot do, until it is installed again", async () => {
  const guest = await bootWithService();
  for (const [yaml, words] of [
    [`${ROUTE}\nlog: { to: /var/log/edge.log }`, "cannot write the log /var/log/edge.log"],
    [`${ROUTE}\nstats: { listen: "unix:/run/stats.sock" }`, "cannot make the socket /run/stats.sock"],
    ["routes: [{ host: a.test, to: unix:/tmp/app.sock }]", "cannot see /tmp/app.sock"],
    ["routes: [{ host: a.test, to: 9443, source: client }]", "source: client needs"],
  ]) {
    await guest.sh(write(FILE, yaml));
    expect(await guest.attempt("sni-edge check")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(words),
    });
    await guest.sh(
      "sni-edge service --install && sni-edge check && systemctl reset-failed && systemctl restart sni-edge",
    );
  }
  await guest.sh(`install -m 600 /dev/stdin ${FILE} <<<'${ROUTE}'`);
  expect((await guest.attempt("sni-edge check")).stderr).toContain("may not read this file");
});

inGuest(
  "neither another user in the file nor a log that cannot be opened keeps the service down",
  async () => {
    const guest = await bootWithService();
    await guest.sh(
      `${write(FILE, `${ROUTE}\nuser: nobody\nlog: { access: /var/log/sni-edge/gone/access.log }`)}\nsystemctl restart sni-edge`,
    );
    await guest.reaches("a.test");
    await until("the log's fault", async () =>
      (await guest.sh("journalctl -u sni-edge -p err")).includes("cannot write to"),
    );
    await guest.sh("install -d -o sni-edge /var/log/sni-edge/gone");
    await guest.reaches("a.test");
    await until(
      "the log to recover",
      async () => (await guest.attempt("grep a.test /var/log/sni-edge/gone/*")).stdout,
    );
  },
);

inGuest("the journal knows errors and warnings, in both formats and when the start fails", async () => {
  const guest = await bootWithService();
  const filed = (priority, pattern) =>
    until(`${pattern} as ${priority}`, async () =>
      pattern.test(await guest.sh(`journalctl -u sni-edge -o cat -p ${priority}..${priority}`)),
    );
  await guest.reaches("a.test");
  await filed("info", /^\S+ connection listener=https/m);
  await guest.sh(`echo 'oops: 1' >>${FILE}`);
  await filed("err", /^\S+ error reload failed/m);
  await guest.sh(write(FILE, `${ROUTE}\nworkers: 2\nlog: { format: json, to: stderr }`));
  await filed("warning", /^\{.*"level":"warning"/m);
  await guest.sh(`echo 'whoops: 1' >>${FILE}`);
  await filed("err", /^\{.*whoops/m);
  await guest.attempt("systemctl restart sni-edge");
  await filed("err", /^\/etc\/sni-edge\/config.yaml:\d+.*whoops/m);
});

inGuest("a file that root is still writing does not go live, whoever owns it", async () => {
  const guest = await bootWithService();
  for (const [routes, before, meanwhile] of [
    [2, "", ""],
    [3, "", "systemctl reload --no-block sni-edge"],
    [4, `rm ${FILE}`, ""],
    [5, "", ""],
  ]) {
    const rest = Array.from({ length: routes }, (_, n) => `  - { host: ${n}.test, to: 9443 }`).join("\n");
    const writer = await guest.openTerminal(
      `${before}\n{ echo routes:; echo '  - { default: true, to: 1 }'; echo half >&2; read; echo '${rest}'; } >${FILE}`,
    );
    await writer.shows("half");
    const live = (await guest.status()).routes;
    await guest.sh(meanwhile);
    await sleep(QUIET_MS);
    expect(await guest.sh("journalctl -u sni-edge")).not.toContain("reloaded: 1 route");
    expect((await guest.status()).routes).toBe(live);
    await writer.press("Enter");
    await until("the whole file to go live", async () => (await guest.status()).routes === routes + 1);
  }
});

inGuest("the UI can save a file that root has put in place of the service's", async () => {
  const guest = await bootWithService();
  await guest.sh(`${write("new.yaml", "routes: [{ host: new.test, to: 9443 }]")}\nmv new.yaml ${FILE}`);
  const ui = await guest.openTerminal("sni-edge attach");
  await ui.shows("new.test");
  await ui.press("x");
  await until("the UI to save", async () => (await guest.sh(`cat ${FILE}`)).includes("enabled: false"));
});

inGuest("reloads and upgrades keep connections, even with a binary that the service cannot see", async () => {
  const guest = await bootWithService();
  const { pid } = await guest.status();
  await guest.reaches("a.test");
  const client = await guest.openTerminal(
    "openssl s_client -brief -servername a.test -connect 127.0.0.1:443",
  );
  await client.shows("CONNECTION ESTABLISHED");
  await guest.sh(`systemctl reload sni-edge && sni-edge upgrade
    cp ${DOWNLOAD} new && echo >>new && printf '#!/bin/sh\\n' >junk && chmod +x junk`);

  expect((await guest.attempt("sni-edge upgrade junk")).stderr).toContain("changed nothing");
  await guest.sh(`cmp ${DOWNLOAD} /usr/local/bin/sni-edge`);
  await guest.sh("sni-edge upgrade new && cmp new /usr/local/bin/sni-edge");
  expect(await guest.sh("ls /usr/local/bin")).toBe("sni-edge");
  expect(await guest.sh(`${DOWNLOAD} service --install`)).toEndWith("sudo sni-edge upgrade");
  await guest.sh("sni-edge upgrade && systemctl reload sni-edge");
  expect(await guest.status()).toMatchObject({ pid, upgrades: 3 });
  await client.press("GET / HTTP/1.0", "Enter");
  await client.shows("</HTML>");

  await guest.sh("systemctl restart sni-edge");
  await guest.reaches("a.test");
});
