import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { $ } from "bun";
import lockfile from "../../package-lock.json";
import { executableName, type Target } from "./targets.ts";

const CACHE = "dist/runtimes";
const LOCKED = lockfile.packages as Record<string, { version?: string; integrity?: string }>;

/** The path of a target's runtime, which is fetched from npm once and must match the lockfile. */
export async function fetchRuntime(target: Target): Promise<string> {
  const name = `@oven/${target.runtime}`;
  const { version, integrity } = LOCKED[`node_modules/${name}`] ?? {};
  const folder = resolve(CACHE, `${target.runtime}-${version}`);
  const path = join(folder, executableName("bun", target));
  if (existsSync(path)) return path;

  mkdirSync(folder, { recursive: true });
  const tarball = join(
    folder,
    (await $`npm pack --loglevel=error ${name}@${version}`.cwd(folder).text()).trim(),
  );
  const digest = Bun.CryptoHasher.hash("sha512", await Bun.file(tarball).bytes(), "base64");
  if (`sha512-${digest}` !== integrity)
    throw new Error(`${name}@${version} does not match package-lock.json`);
  await $`tar -xzf ${tarball} -C ${folder}`;
  renameSync(join(folder, "package/bin", executableName("bun", target)), path);
  for (const spent of [tarball, join(folder, "package")]) rmSync(spent, { recursive: true });
  return path;
}
