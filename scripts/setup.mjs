// Installs the locked dependencies, Bun among them, unless they are already there. Runs on plain Node.
// With --no-dev, what the router itself needs is enough.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = new URL("..", import.meta.url);
const stamp = new URL("node_modules/.installed-lockfile", root);
const everything = createHash("sha256")
  .update(readFileSync(new URL("package-lock.json", root)))
  .digest("hex");
const withDev = !process.argv.includes("--no-dev");
const wanted = withDev ? everything : `${everything} without dev`;

if (!existsSync(stamp) || ![wanted, everything].includes(readFileSync(stamp, "utf8"))) {
  console.error("Installing dependencies…");
  // npm's output goes to stderr, so that `npm start --silent -- … --json` prints only JSON.
  const { status } = spawnSync(
    `npm ci --${withDev ? "include" : "omit"}=dev --include=optional --ignore-scripts=false --no-audit --no-fund --loglevel=error`,
    { cwd: fileURLToPath(root), stdio: ["ignore", 2, 2], shell: true },
  );
  if (status !== 0) process.exit(status ?? 1);
  writeFileSync(stamp, wanted);
}
