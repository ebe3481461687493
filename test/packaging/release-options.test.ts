import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { checkMaintainer, chooseDownloadUrl } from "../../scripts/release/options.ts";
import { run } from "../support/program.ts";
import { makeTempDir, scenario } from "../support/scenario.ts";
import { ROOT } from "./support.ts";

test("the release's address is the flag's, or else the variable's", () => {
  const env = { SNI_EDGE_DOWNLOAD_URL: "https://variable.test/" };
  expect(chooseDownloadUrl("https://flag.test/a b//", env)).toBe("https://flag.test/a%20b");
  expect(chooseDownloadUrl(undefined, env)).toBe("https://variable.test");
  expect(chooseDownloadUrl(undefined, { SNI_EDGE_DOWNLOAD_URL: "" })).toBeUndefined();
});

test.each([
  "",
  "secret.test/v1",
  "ftp://secret.test",
  "https://user:secret@a.test",
  "https://a.test/?token=secret",
  "https://a.test/secret#",
])("the address %p is refused, and not repeated", (url) => {
  expect(() => chooseDownloadUrl(url, {})).toThrow(/^--url (?!.*secret)/);
});

test("a maintainer is a name and an address, on one line", () => {
  for (const good of [undefined, "The Émigré Team <1+team@example.com>"]) checkMaintainer(good);
  for (const bad of ["", "team", "<team@example.com>", "Team <team>", "Team\nDepends: x <team@example.com>"])
    expect(() => checkMaintainer(bad), bad).toThrow('"NAME <EMAIL>"');
});

for (const [args, error] of [
  [["linux-x86"], "linux-x86 is not a target"],
  [["linux-x64"], "--no-packages"],
  [["--no-packages", "--url", "here"], "--url must be"],
]) {
  scenario(
    `without any tools, release ${args.join(" ")} is refused, and keeps the last release`,
    async () => {
      const cwd = makeTempDir();
      const kept = join(cwd, "dist/release/SHA256SUMS");
      await Bun.write(kept, "");
      const command = [process.execPath, join(ROOT, "build.ts"), "--release", ...args];
      const { status, stderr } = await run(command, { cwd, env: { PATH: cwd } });
      expect(stderr.trim().split("\n")).toEqual([expect.stringContaining(error)]);
      expect(status).toBe(1);
      expect(existsSync(kept)).toBe(true);
    },
  );
}
