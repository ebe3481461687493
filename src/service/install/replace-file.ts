// How the installer puts things in place: whole or not at all, and never over what someone wrote.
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

/** By a rename, which also works on a binary that is running, and never writes through a link. */
export function replaceFile(path: string, content: string | Uint8Array, mode: number): void {
  replace(path, (fresh) => writeFileSync(fresh, content, { mode, flag: "wx" }));
}

export function replaceWithLink(path: string, target: string): void {
  replace(path, (fresh) => symlinkSync(target, fresh));
}

/** Gives what is at the path a second name, one that was free, and returns the suffix of that. */
export function keepOld(path: string): string {
  let suffix = ".old";
  for (let n = 2; isTaken(path + suffix); n++) suffix = `.old.${n}`;
  try {
    linkSync(path, path + suffix);
  } catch {
    // Not every file system has hard links.
    copyFileSync(path, path + suffix, constants.COPYFILE_EXCL);
  }
  return suffix;
}

/** Also by a link that leads nowhere. */
export function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

export function holds(path: string, content: string | Uint8Array): boolean {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  return statSync(path, { throwIfNoEntry: false })?.size === bytes.length && readFileSync(path).equals(bytes);
}

function replace(path: string, make: (fresh: string) => void): void {
  mkdirSync(dirname(path), { recursive: true });
  const fresh = `${path}.${process.pid}.new`;
  try {
    make(fresh);
    renameSync(fresh, path);
  } catch (error) {
    rmSync(fresh, { force: true });
    throw Object.assign(error as Error, { path });
  }
}
