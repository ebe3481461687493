import { expect } from "bun:test";
import { chmodSync, chownSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "../../src/config/store/load.ts";
import { connectToRouter } from "../../src/control/find-router.ts";
import { decodeToken, encodeToken } from "../../src/protocol/site/token.ts";
import { generatePrivateKey, keyFingerprint, readPrivateKey, scalarOfKey } from "../../src/site/keys.ts";
import { startBackend } from "../support/backends.ts";
import { cli } from "../support/program.ts";
import { ConfigFile, startRouter } from "../support/router.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { startWithSite } from "../support/site.ts";

const ROUTER_KEY = "sni-edge-router.key";
const read = (path) => readFileSync(path, "utf8");
const keysIn = (dir) => readdirSync(dir).filter((name) => name.includes(".key"));
const addSite = (file, name) => file.cli("site", "add", name, "--address", `127.0.0.1:${file.port}`);

/** No test runs the file that joins with this token, so its address is never dialled. */
function makeToken(site = "home") {
  const scalar = scalarOfKey(generatePrivateKey());
  return encodeToken({ address: { host: "vps.test", port: 443 }, routerKey: "A".repeat(43), site, scalar });
}

function makeHome() {
  const cwd = makeTempDir();
  const path = join(cwd, "sni-edge.yaml");
  return {
    cwd,
    path,
    join: (words, input?) => cli(["join", ...words], { cwd, input }),
    routers: () =>
      loadConfig(path).config.routers.map(({ name, allow }) => [name, ...allow.map(({ text }) => text)]),
  };
}

scenario(
  "sites that are added at once share one router key, and the router keeps nothing that joins",
  async () => {
    const file = await ConfigFile.create("routes: []");
    const added = await Promise.all(["home", "office"].map((name) => addSite(file, name)));
    const keyFile = join(file.dir, ROUTER_KEY);
    for (const { stdout, stderr } of added) {
      expect(stdout).toMatch(/^sni-edge join \w+ --allow \S+\n$/);
      expect(stderr).not.toMatch(/warning|sni1_/);
      const { routerKey, scalar } = decodeToken(stdout);
      expect(routerKey).toBe(keyFingerprint(readPrivateKey(keyFile)));
      expect(read(file.path)).not.toContain(scalar.toString("base64url"));
    }
    expect(
      readdirSync(file.dir)
        .filter((name) => name.includes("sni-edge"))
        .sort(),
    ).toEqual([ROUTER_KEY, "sni-edge.yaml"]);
    expect(statSync(keyFile).mode & 0o777).toBe(0o600);

    expect((await addSite(file, "HOME")).stderr).toContain("site rm home");
    expect(decodeToken((await file.cli("site", "add", "shop")).stdout).address.port).toBe(file.port);
    expect(JSON.parse((await file.cli("site", "ls", "--json")).stdout)[2]).toMatchObject({
      name: "shop",
      state: null,
    });
  },
);

scenario("check reports an open, damaged or missing key, and site add never replaces one", async () => {
  const file = await ConfigFile.create("routes: []");
  expect((await file.cli("site", "add", "home", "--address", "vps.test")).stderr).toContain(
    "no tls listener is on port 443",
  );
  const keyFile = join(file.dir, ROUTER_KEY);
  chmodSync(keyFile, 0o644);
  expect(await file.cli("check")).toMatchObject({ status: 0, stderr: expect.stringContaining("chmod 600") });
  writeFileSync(keyFile, read(keyFile).slice(0, 100));
  expect(await file.cli("check")).toMatchObject({ status: 1, stderr: expect.stringContaining("is damaged") });
  rmSync(keyFile);
  expect(await addSite(file, "office")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("is missing"),
  });
  expect(keysIn(file.dir)).toEqual([]);
});

scenario("route add and set write --via, and a site stays while a route uses it", async () => {
  const file = await ConfigFile.create(`
    listeners: { https: 127.0.0.1:1, web: { listen: 127.0.0.1:2, protocol: http } }
    sites: { home: { key: ${"a".repeat(43)} }, office: { key: ${"b".repeat(43)} } }
    routes: []`);
  const route = (verb, ...flags) => file.cli("route", verb, "a.test", "10.0.0.1", ...flags);
  const added = await route("add", "--via", "site:home", "--via", "site:office", "--listener", "web");
  expect(added.stderr).toContain("not encrypted");
  expect((await file.cli("route", "ls")).stdout).toContain("via site:home, site:office");
  expect(await file.cli("site", "rm", "office")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("a.test"),
  });
  expect((await route("set", "--via", "socks5://me:a,b@127.0.0.1:3")).stdout).toContain(
    "via socks5://127.0.0.1:3\n",
  );
  await route("set", "--via", "off");
  expect(read(file.path)).not.toContain("via");
});

scenario("a site or a join that the router cannot load leaves no key behind", async () => {
  const taken = await startBackend("taken");
  const { file } = await startRouter("routes: []");
  file.save(`routes: []\nlisteners: { https: "${taken.address}" }`);
  const original = read(file.path);
  const joining = ["join", makeToken(), "--allow", "127.0.0.1", "--address", taken.address];
  for (const refused of [await addSite(file, "home"), await file.cli(...joining)])
    expect(refused).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("taken back") });
  expect([read(file.path), keysIn(file.dir)]).toEqual([original, []]);
});

scenario("the control API adds and removes a site", async () => {
  const { file, port } = await startRouter("routes: []");
  const original = read(file.path);
  const client = await connectToRouter({ file: file.path });
  defer(() => client.close());
  await expect(client.call("add_site", { name: "my home", address: "a.test" })).rejects.toThrow(
    "cannot name a site",
  );
  const { command } = await client.call("add_site", { name: "home", address: `127.0.0.1:${port}` });
  expect(decodeToken(command).routerKey).toBe(keyFingerprint(readPrivateKey(join(file.dir, ROUTER_KEY))));
  await client.call("edit", { op: "remove_site", name: "home" });
  expect(read(file.path)).toBe(original);
});

scenario("site ls and status show the link at both ends", async () => {
  const { router, site } = await startWithSite("routes: []");
  const [list, json, atRouter, atSite] = await Promise.all([
    router.file.cli("site", "ls"),
    router.file.cli("site", "ls", "--json"),
    router.file.cli("status"),
    site.file.cli("status"),
  ]);
  expect(list.stdout).toMatch(/^home +up +\w+ +127\.0\.0\.1/m);
  expect(JSON.parse(json.stdout)).toMatchObject([{ name: "home", state: "up", allow: ["127.0.0.1"] }]);
  expect(atRouter.stdout).toMatch(/site +home from .*\n +up for /);
  expect(atSite.stdout).toMatch(/router +vps at .*as site home.*\n +up for .*\n +may reach 127\.0\.0\.1\n/);
  expect(atSite.stdout).not.toContain("backends");
});

scenario("join makes a file without listeners, and a new token replaces the old one aloud", async () => {
  const home = makeHome();
  const pasted = Buffer.from(`\ufeffsni-edge join ${makeToken()} --allow 192.168.1.10:443\r\n`, "utf16le");
  await home.join(["-", "--allow", "10.0.0.1:443", "--allow", "nas.lan"], pasted);
  expect(read(home.path)).toContain("listeners: {}");
  const [first] = keysIn(home.cwd);
  expect(statSync(join(home.cwd, first)).mode & 0o777).toBe(0o600);

  const { stderr } = await home.join([...makeToken("office").match(/.{1,50}/g), "--allow", "nas.lan"]);
  expect(stderr).toMatch(/replaced the earlier token.*no longer listed in allow: 10.0.0.1:443/s);
  expect(home.routers()).toEqual([["vps.test", "nas.lan"]]);
  expect(keysIn(home.cwd)).toEqual([expect.not.stringContaining(first)]);
});

scenario("join keeps the rest of a file, adds a replica, and allows more without a token", async () => {
  const [home, token] = [makeHome(), makeToken()];
  const original = "# mine\nroutes:\n  - { host: a.test, to: 9 } # too\n";
  writeFileSync(home.path, original);
  await home.join([token, "--allow", "10.0.0.1"]);
  await home.join([token, "--allow", "10.0.0.2", "--address", "vps.test:8443"]);
  expect((await home.join(["--allow", "10.0.0.3"])).stderr).toContain("--router");
  await home.join(["--allow", "10.0.0.3", "--router", "vps.test-2"]);
  expect(home.routers()).toEqual([
    ["vps.test", "10.0.0.1"],
    ["vps.test-2", "10.0.0.2", "10.0.0.3"],
  ]);
  expect(read(home.path)).toStartWith(`${original}routers:`);
  expect(keysIn(home.cwd)).toHaveLength(1);
});

scenario("a damaged or misplaced token changes nothing, and no error shows it", async () => {
  const [home, token] = [makeHome(), makeToken()];
  for (const [words, message] of [
    [[token.slice(0, -1), "--allow", "10.0.0.1"], "damaged"],
    [[token], "needs --allow"],
    [["--allow", token], "--allow: "],
    [[`--token=${token}`], "unknown option"],
  ]) {
    const { status, stdout, stderr } = await home.join(words);
    expect(status).not.toBe(0);
    expect(stderr).toContain(message);
    expect((stdout + stderr).toLowerCase()).not.toContain(token.slice(5, 15).toLowerCase());
  }
  expect(readdirSync(home.cwd).filter((name) => name.includes("sni-edge"))).toEqual([]);
});

scenario.if(process.getuid() === 0)("root gives a key to the file's user, or else to its owner", async () => {
  for (const [yaml, uid] of [
    ["routes: []", 1234],
    ["routes: []\nuser: 4321", 4321],
  ]) {
    const file = await ConfigFile.create(yaml);
    chownSync(file.path, 1234, 1234);
    await addSite(file, "home");
    expect(statSync(join(file.dir, ROUTER_KEY)).uid).toBe(uid);
  }
});
