import { expect, test } from "bun:test";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { emptyConfig } from "../../src/config/parse.ts";
import { SYSTEM_FILE } from "../../src/config/store/locate.ts";
import { ServiceFiles } from "../../src/service/host/filesystem.ts";
import { DROP_IN_FILE, PACKAGE_BINARY, PACKAGE_UNIT_FILE, UNIT_FILE } from "../../src/service/host/paths.ts";
import { replaceFile } from "../../src/service/install/replace-file.ts";
import { renderDropIn, withPackageBinary } from "../../src/service/unit/packaged-unit.ts";
import { readInstalledService } from "../../src/service/unit/read-unit.ts";
import { renderUnit } from "../../src/service/unit/render-unit.ts";
import { sandboxFor } from "../../src/service/unit/sandbox.ts";
import { makeTempDir } from "../support/scenario.ts";

const TIGHT = sandboxFor(SYSTEM_FILE, emptyConfig(), new ServiceFiles("/nonexistent"));
const PACKAGED = renderUnit([PACKAGE_BINARY], SYSTEM_FILE, TIGHT, true);
const FIRST_RELEASE = readFileSync(join(import.meta.dirname, "first-release.service"), "utf8");

test("a drop-in makes the package's unit do what the installed one did", () => {
  const loose = {
    hidesHomes: false,
    hidesTemp: false,
    writablePaths: ["/srv/a b"],
    maySpoof: true,
    stopSeconds: 310,
  };
  const unit = renderUnit(['/opt/my "run" edge'], '/srv/100% "$HOME"/edge.yaml', loose, true);
  const root = makeTempDir();
  const put = (path, text) => replaceFile(join(root, path), text, 0o644);
  put(PACKAGE_UNIT_FILE, PACKAGED);
  put(UNIT_FILE, unit);
  const before = readInstalledService(root);
  expect(before.sandbox.stopSeconds).toBe(310);

  rmSync(join(root, UNIT_FILE));
  put(DROP_IN_FILE, renderDropIn(withPackageBinary(unit, PACKAGED), PACKAGED));
  expect(readInstalledService(root)).toEqual({ ...before, command: [PACKAGE_BINARY] });
});

test.each([
  ["as it was written", FIRST_RELEASE],
  ["with CRLF and a comment", `${FIRST_RELEASE}# mine\n`.replaceAll("\n", "\r\n")],
])("the first release's unit needs no drop-in, %s", (_, unit) => {
  expect(renderDropIn(withPackageBinary(unit, PACKAGED), PACKAGED)).toBeUndefined();
});

test.each([
  ["a new setting", "Restart=", "Nice=5\nRestart="],
  ["another value", "User=sni-edge", "User=www-data"],
  ["a setting less", "PrivateDevices=yes\n", ""],
  ["a second list", "LogsDirectory=", "ReadWritePaths=/srv\nLogsDirectory="],
  ["a wrapper", "ExecStart=", "ExecStart=/usr/bin/taskset 1 "],
  ["a prefix that gives it root", "ExecStart=", "ExecStart=+"],
])("a unit with %s is not replaced", (_, from, to) => {
  expect(withPackageBinary(FIRST_RELEASE.replace(from, to), PACKAGED)).toBeUndefined();
});
