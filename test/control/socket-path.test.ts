// Anyone can make a directory in /tmp, and whoever controls the socket's directory can pose as the router.
import { expect, spyOn, test } from "bun:test";
import { chmodSync, mkdirSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { makeSocketDirectory, socketDirectories } from "../../src/control/socket-path.ts";
import { defer, makeTempDir } from "../support/scenario.ts";

const UID = process.getuid();

/** Not even root can make the system directory here. */
function makePlaces() {
  const temporary = makeTempDir();
  symlinkSync("loop", join(temporary, "loop"));
  return { system: join(temporary, "loop/run"), temporary };
}

function actAs(uid) {
  const getuid = spyOn(process, "getuid").mockReturnValue(uid);
  defer(() => getuid.mockRestore());
}

function makeDirectory(path, mode) {
  mkdirSync(path);
  chmodSync(path, mode);
  return path;
}

test("a user without the system directory gets a private one, and looks there for routers", () => {
  const places = makePlaces();
  const directory = makeSocketDirectory(places);
  expect(directory).toBe(join(places.temporary, `sni-edge-${UID}`));
  expect(statSync(directory).mode & 0o777).toBe(0o700);
  expect(socketDirectories(places)).toEqual([places.system, directory]);
});

test.each([
  ["another user owns", UID + 1, (path) => makeDirectory(path, 0o700)],
  ["its group can write to", UID, (path) => makeDirectory(path, 0o770)],
  ["anyone can write to", UID, (path) => makeDirectory(path, 0o707)],
  ["is a symbolic link", UID, (path) => symlinkSync(makeDirectory(`${path}-target`, 0o700), path)],
])("a directory that %s is neither used nor searched", (_, uid, plant) => {
  const places = makePlaces();
  plant(join(places.temporary, `sni-edge-${uid}`));
  actAs(uid);
  expect(() => makeSocketDirectory(places)).toThrow("is not this user's alone");
  expect(socketDirectories(places)).toEqual([places.system]);
});

test("root searches a user's directory only if it belongs to the user in its name", () => {
  const places = makePlaces();
  const [genuine] = [UID, UID + 1].map((uid) =>
    makeDirectory(join(places.temporary, `sni-edge-${uid}`), 0o700),
  );
  actAs(0);
  expect(socketDirectories(places)).toEqual([places.system, genuine]);
});
