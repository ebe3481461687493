import { spawnSync } from "node:child_process";
import { constants, existsSync, readFileSync, type Stats, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { realPath } from "../../config/store/real-path.ts";
import { errorCode } from "../../text/errors.ts";
import { NAME } from "../places.ts";

export interface Account {
  uid: number;
  gid: number;
  groups: number[];
}

const { R_OK, W_OK, X_OK } = constants;
const TEST_FLAGS = new Map([
  [R_OK, "-r"],
  [W_OK, "-w"],
  [X_OK, "-x"],
]);

/** The files of this machine, or of a system image, as the service's user finds them. Paths are the service's. */
export class Machine {
  readonly root: string;
  /** Undefined before the user is made. Only what is open to all counts then. */
  readonly account: Account | undefined;

  constructor(root: string, user = NAME, groups: string[] = []) {
    this.root = root;
    this.account = findAccount(root, user, groups);
  }

  /** False for an image. */
  get isLive(): boolean {
    return this.root === "/";
  }

  /** The path by which this process reaches it. */
  at(path: string): string {
    return join(this.root, path);
  }

  exists(path: string): boolean {
    return existsSync(this.at(path));
  }

  stat(path: string): Stats | undefined {
    return this.exists(path) ? statSync(this.at(path)) : undefined;
  }

  /** Past its links. One that leads out of an image is not followed. */
  resolve(path: string): string {
    const inside = relative(realPath(this.root), realPath(this.at(path)));
    return inside.startsWith("../") ? path : join("/", inside);
  }

  /** The path itself, or the nearest directory above it that exists. */
  nearest(path: string): string {
    return path === "/" || this.exists(path) ? path : this.nearest(dirname(path));
  }

  mayEnter(directory: string): boolean {
    return [directory, this.resolve(directory)].flatMap(lineage).every((it) => this.permits(it, X_OK));
  }

  may(access: "read" | "write" | "run", path: string): boolean {
    const bit = { read: R_OK, write: W_OK, run: X_OK }[access];
    return [path, this.resolve(path)].every((it) => this.mayEnter(dirname(it))) && this.permits(path, bit);
  }

  /** Whether it may write to the file, or else make it. */
  mayAppend(path: string): boolean {
    return this.may("write", this.exists(path) ? path : dirname(this.resolve(path)));
  }

  private permits(path: string, bit: number): boolean {
    const { account } = this;
    let stats: Stats;
    try {
      stats = statSync(this.at(path));
    } catch (error) {
      // What this process may not look at, it cannot hold against the service.
      return errorCode(error) === "EACCES";
    }
    const shift = stats.uid === account?.uid ? 6 : account?.groups.includes(stats.gid) ? 3 : 0;
    if (account?.uid === 0 || (stats.mode >> shift) & bit) return true;
    if (!account || !this.isLive || process.getuid?.() !== 0) return false;
    // An access control list may grant more than the mode shows, so the kernel has the last word.
    const { uid, gid } = account;
    return spawnSync("test", [TEST_FLAGS.get(bit) as string, path], { uid, gid, cwd: "/" }).status === 0;
  }
}

/** The directory and each above it, but for the root. */
export function lineage(directory: string): string[] {
  return directory === "/" ? [] : [...lineage(dirname(directory)), directory];
}

function findAccount(root: string, user: string, moreGroups: string[]): Account | undefined {
  const [name, , uid, gid] =
    readTable(root, "passwd").find((row) => row[0] === user || row[2] === user) ?? [];
  if (name === undefined) return undefined;
  const groups = readTable(root, "group")
    .filter(([group = "", , , members]) => moreGroups.includes(group) || members?.split(",").includes(name))
    .map(([, , id]) => Number(id));
  return { uid: Number(uid), gid: Number(gid), groups: [Number(gid), ...groups] };
}

function readTable(root: string, name: "passwd" | "group"): string[][] {
  const path = join(root, "etc", name);
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines.map((line) => line.split(":"));
}
