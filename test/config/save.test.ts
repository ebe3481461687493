import { expect } from "bun:test";
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { loadConfig } from "../../src/config/store/load.ts";
import { editFile } from "../../src/config/store/save/edit-file.ts";
import { irreversibleStep } from "../../src/config/transaction.ts";
import { run } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { addHost, edited, makeFile } from "./files.ts";

const EMPTY = "routes: []\n";
const SAVER = join(import.meta.dirname, "saver.ts");
const KILLS = Number(process.env.SNI_EDGE_SOAK_SAVES ?? 10);
const KILLS_A_TEST = 50;

const read = (path) => fs.readFileSync(path, "utf8");
const hostsIn = (path) => loadConfig(path).config.routes.map(({ name }) => name);
const expectNoLitter = (path) => expect(fs.readdirSync(dirname(path))).toEqual(["edge.yaml"]);

scenario("a save replaces the file behind its links, and keeps its mode and owner", async () => {
  const path = makeFile(EMPTY);
  const link = join(makeTempDir(), "link.yaml");
  fs.symlinkSync(path, link);
  if (process.getuid() === 0) fs.chownSync(path, 1234, 5678);
  fs.chmodSync(path, 0o640);
  const { mode, uid, gid, ino } = fs.statSync(path);
  await editFile(link, addHost("a.test"));
  expect(fs.readlinkSync(link)).toBe(path);
  expect(fs.statSync(path)).toMatchObject({ mode, uid, gid });
  expect(fs.statSync(path).ino).not.toBe(ino);
  expect(hostsIn(path)).toEqual(["a.test"]);
  expectNoLitter(path);
});

scenario(
  "a missing file is made with its folder, even behind a link, unless the edit is refused",
  async () => {
    const dir = makeTempDir();
    const [link, path] = [join(dir, "link.yaml"), join(dir, "new/deep/edge.yaml")];
    fs.symlinkSync("new/deep/edge.yaml", link);
    await expect(editFile(link, addHost("a b"))).rejects.toThrow("holds a space");
    expect(fs.readdirSync(dir)).toEqual(["link.yaml"]);
    await editFile(link, addHost("a.test"));
    expect(read(path)).toBe("routes:\n  - host: a.test\n    to: 127.0.0.1:9\n");
  },
);

scenario("nothing changes if the file is read-only, or the router cannot take the edit", async () => {
  const path = makeFile(EMPTY);
  const router = { prepare: () => Promise.reject(new Error("port in use")) };
  await expect(editFile(path, addHost("a"), { before: [router] })).rejects.toThrow("port in use");
  await expect(editFile(path, addHost("a"), { after: [router] })).rejects.toThrow("port in use");
  await expect(editFile(dirname(path), addHost("a"))).rejects.toThrow("a directory");
  fs.chmodSync(path, 0o444);
  await expect(editFile(path, addHost("a"))).rejects.toThrow("read-only");
  expect(read(path)).toBe(EMPTY);
  expectNoLitter(path);
});

scenario("what an editor saves during an edit is kept", async () => {
  const path = makeFile(EMPTY);
  const theirs = "routes:\n  - { host: theirs, to: x }\n";
  const editor = irreversibleStep(() => {
    if (read(path) === EMPTY) fs.writeFileSync(path, theirs);
  });
  await editFile(path, addHost("ours"), { before: [editor] });
  expect(hostsIn(path)).toEqual(["theirs", "ours"]);
});

scenario.if(process.platform === "linux")(
  "an edit waits for a program that has written half of the file",
  async () => {
    const path = makeFile("routes:\n  - { host: first, to: x }\n");
    const descriptor = fs.openSync(path, "a");
    const edit = editFile(path, addHost("ours"));
    await sleep(300);
    fs.writeSync(descriptor, "  - { host: second, to: x }\n");
    fs.closeSync(descriptor);
    await edit;
    expect(hostsIn(path)).toEqual(["first", "second", "ours"]);
  },
);

scenario("no edit is lost among those of several processes", async () => {
  const path = makeFile(EMPTY);
  const own = ["x", "y", "z"];
  const savers = ["a", "b", "c", "d"].map((label) => run([process.execPath, SAVER, path, label, "10"]));
  await Promise.all(own.map((host) => editFile(path, addHost(host))));
  const saved = (await Promise.all(savers)).flatMap(({ stdout }) => stdout.trim().split("\n"));
  expect(saved).toHaveLength(40);
  expect(hostsIn(path).sort()).toEqual([...saved, ...own].sort());
  expectNoLitter(path);
});

for (let done = 0; done < KILLS; done += KILLS_A_TEST) {
  scenario.serial(
    `kill -9 during a save leaves a whole file and no lock (from kill ${done + 1})`,
    async () => {
      // Its size makes a save last long enough to be hit.
      const old = `# ${"padding ".repeat(200_000)}\n${EMPTY}`;
      const saved = edited(old, addHost("k-0.test")).text;
      const path = makeFile(old);
      for (let kill = 0; kill < Math.min(KILLS_A_TEST, KILLS - done); kill++) {
        const saver = spawn(process.execPath, [SAVER, path, "k", "1"]);
        const ended = once(saver, "close");
        await Promise.race([once(saver.stderr, "data"), ended]);
        if (kill % 10 > 0) await sleep(kill % 10);
        saver.kill("SIGKILL");
        expect(await ended).not.toEqual([1, null]);
        expect([old, saved].includes(read(path))).toBe(true);
        fs.writeFileSync(path, old);
      }
      await editFile(path, addHost("after.test"));
      expectNoLitter(path);
    },
  );
}
