import { expect } from "bun:test";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { probeLease } from "../../src/config/store/watch/open-writers.ts";
import { watchFile } from "../../src/config/store/watch/watch-file.ts";
import { loadWatchSyscalls } from "../../src/config/store/watch/watch-syscalls.ts";
import { WriteTracker } from "../../src/config/store/watch/write-tracker.ts";
import { defer, makeTempDir, scenario } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { makeFile } from "./files.ts";

/** Longer than the watcher takes to act. */
const QUIET_MS = 700;

function watch(path) {
  const seen = [];
  const stop = watchFile(path, () => seen.push(fs.existsSync(path) ? fs.readFileSync(path, "utf8") : "gone"));
  defer(stop);
  return { seen, stop, sees: (text) => until(`the watcher to see ${text}`, () => seen.at(-1) === text) };
}

scenario("a write, a rename, a removal and a return are each seen once", async () => {
  const path = makeFile("old");
  const { seen, sees } = watch(path);
  fs.writeFileSync(path, "written");
  await sees("written");
  fs.renameSync(makeFile("renamed"), path);
  await sees("renamed");
  fs.rmSync(path);
  await sees("gone");
  fs.writeFileSync(path, "back");
  await sees("back");
  expect(seen).toEqual(["written", "renamed", "gone", "back"]);
});

scenario(
  "a file is seen when its folders are made later, and when a link on the way is swapped",
  async () => {
    const dir = makeTempDir();
    const { seen, sees } = watch(join(dir, "etc/data/edge.yaml"));
    fs.mkdirSync(join(dir, "etc"));
    for (const text of ["first", "second"]) {
      fs.symlinkSync(dirname(makeFile(text)), join(dir, "next"));
      fs.renameSync(join(dir, "next"), join(dir, "etc/data"));
      await sees(text);
    }
    expect(seen).toEqual(["first", "second"]);
  },
);

scenario.if(process.platform === "linux")(
  "half a file is not reported while its writer has it open",
  async () => {
    const path = makeFile("old");
    const { seen, sees } = watch(path);
    const descriptor = fs.openSync(path, "w");
    fs.writeSync(descriptor, "half");
    await sleep(QUIET_MS);
    fs.writeSync(descriptor, " and half");
    fs.closeSync(descriptor);
    await sees("half and half");
    expect(seen).toHaveLength(1);
  },
);

scenario.if(process.platform === "linux")("a writer is known without a look at its process", async () => {
  const path = makeFile("old");
  const writes = new WriteTracker(path);
  defer(() => writes.close());
  await loadWatchSyscalls();
  const opinions = async () => [await probeLease(path), writes.isWriting];
  for (const isNew of [false, true]) {
    if (isNew) fs.rmSync(path);
    const descriptor = fs.openSync(path, "w");
    fs.writeSync(descriptor, "half");
    fs.writeFileSync(`${path}.swp`, "");
    fs.readFileSync(path);
    expect(await opinions()).toEqual([true, true]);
    fs.closeSync(descriptor);
    await until("the writer to be gone", async () => (await opinions()).every((it) => it === false));
  }
});

scenario("a neighbour's change is not reported, nor is any once stopped", async () => {
  const path = makeFile("old");
  const { seen, stop } = watch(path);
  fs.writeFileSync(`${path}.swp`, "");
  await sleep(QUIET_MS);
  stop();
  fs.writeFileSync(path, "new");
  await sleep(QUIET_MS);
  expect(seen).toEqual([]);
});
