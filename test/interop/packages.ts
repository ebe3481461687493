import { afterAll } from "bun:test";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildPackages } from "../../scripts/release/packages/build-packages.ts";
import { SNI_EDGE } from "../support/program.ts";

/** Returns a function that packages the binary under test as any version, once for the calling test file. */
export function makePackageCache() {
  const built = new Map<string, Promise<string[]>>();
  const outDir = mkdtempSync(join(tmpdir(), "sni-edge-"));
  afterAll(() => rmSync(outDir, { recursive: true }));
  return async (version: string) => {
    const target = { name: `linux-${process.arch}` };
    if (!built.has(version))
      built.set(version, buildPackages({ target, binary: SNI_EDGE[0], outDir, version, compress: false }));
    const [deb, rpm] = await built.get(version);
    return { deb, rpm };
  };
}
