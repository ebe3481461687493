import { expect } from "bun:test";
import { join } from "node:path";
import { run, SNI_EDGE } from "../support/program.ts";
import { needs } from "./needs.ts";

const COMPARE = join(import.meta.dirname, "libc-names/compare.ts");

for (const [what, machines, env] of [
  ["any resolv.conf, hosts file and order of sources", 60, {}],
  ["LOCALDOMAIN and RES_OPTIONS", 10, { LOCALDOMAIN: "corp.test lan", RES_OPTIONS: "ndots:3" }],
] as const) {
  needs(
    "root",
    "getent",
    "ip",
    "unshare",
  )(`a backend's name resolves as it does for getent, with ${what}`, async () => {
    const { stdout, stderr } = await run(
      [
        "unshare",
        "--mount",
        "--net",
        "--uts",
        "--pid",
        "--kill-child",
        process.execPath,
        COMPARE,
        String(machines),
        ...SNI_EDGE,
      ],
      { env },
    );
    expect(stderr).toBe("");
    const { found, missing, differences } = JSON.parse(stdout);
    expect(differences.slice(0, 3)).toEqual([]);
    expect(Math.min(found, missing)).toBeGreaterThan(machines);
  });
}
