import { test } from "bun:test";
import { scenario } from "../support/scenario.ts";

/** Debian keeps servers out of an ordinary user's PATH. */
process.env.PATH += ":/usr/sbin:/sbin";

export const isRoot = process.getuid?.() === 0;

/** A scenario that needs these programs, "root", or the compiled "binary". Without them it is skipped, or under $CI it fails. */
export function needs(...requirements: string[]) {
  const missing = requirements.filter((it) =>
    it === "root"
      ? !isRoot
      : it === "binary"
        ? !process.env.SNI_EDGE_BINARY
        : !Bun.which(it, { PATH: process.env.PATH }),
  );
  if (missing.length === 0) return scenario;
  const reason = `needs ${missing.join(" and ")}`;
  const skip = (name: string) =>
    test.skipIf(!process.env.CI)(`${name} (${reason})`, () => {
      throw new Error(`this test ${reason}`);
    });
  return Object.assign(skip, { serial: skip });
}
