import {
  constants,
  copyFileSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { printLine } from "../../text/print.ts";
import type { ServiceFiles } from "../host/filesystem.ts";

/** Writes a file of the service's and says so, unless it is already as it should be. */
export function installFile(
  files: ServiceFiles,
  path: string,
  content: string | Uint8Array,
  mode: number,
): void {
  if (hasContent(files.hostPath(path), content) && (files.stat(path)?.mode ?? 0) % 0o1000 === mode) return;
  replaceFile(files.hostPath(path), content, mode);
  printLine(`Wrote ${path}`);
}

/** Uses a rename, which works on a running binary and never writes through a link. */
export function replaceFile(path: string, content: string | Uint8Array, mode: number): void {
  replaceAtomically(path, (temp) => writeFileSync(temp, content, { mode, flag: "wx" }));
}

export function replaceWithLink(path: string, target: string): void {
  replaceAtomically(path, (temp) => symlinkSync(target, temp));
}

/** Backs a file up under an unused name, and returns the suffix that it added. */
export function backUp(path: string): string {
  let suffix = ".old";
  for (let n = 2; entryExists(path + suffix); n++) suffix = `.old.${n}`;
  try {
    linkSync(path, path + suffix);
  } catch {
    // Not every file system has hard links.
    copyFileSync(path, path + suffix, constants.COPYFILE_EXCL);
  }
  return suffix;
}

/** Unlike existsSync, this is true for a dangling link. */
export function entryExists(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

export function hasContent(path: string, content: string | Uint8Array): boolean {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  return statSync(path, { throwIfNoEntry: false })?.size === bytes.length && readFileSync(path).equals(bytes);
}

function replaceAtomically(path: string, create: (temp: string) => void): void {
  mkdirSync(dirname(path), { recursive: true });
  const temp = `${path}.${process.pid}.new`;
  try {
    create(temp);
    renameSync(temp, path);
  } catch (error) {
    rmSync(temp, { force: true });
    throw Object.assign(error as Error, { path });
  }
}
