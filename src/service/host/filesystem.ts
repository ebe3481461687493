import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, type Stats, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { realPath } from "../../config/store/real-path.ts";
import { errorCode } from "../../text/errors.ts";
import { SERVICE_NAME } from "./paths.ts";

export interface Account {
  uid: number;
  gid: number;
  groups: number[];
}

/** Each letter is also the flag of test(1) that checks the permission. */
const PERMISSION_BITS = { r: 4, w: 2, x: 1 };

type Permission = keyof typeof PERMISSION_BITS;

/** The file system of this machine or of a system image, as the service's user sees it. */
export class ServiceFiles {
  readonly root: string;
  readonly isImage: boolean;
  /** Until the user exists, this is undefined and only the permissions for others count. */
  readonly account: Account | undefined;

  constructor(root: string, user = SERVICE_NAME, groups: string[] = []) {
    this.root = root;
    this.isImage = root !== "/";
    this.account = findAccount(root, user, groups);
  }

  /** Converts a path as the service sees it to one that this process can open. */
  hostPath(path: string): string {
    return join(this.root, path);
  }

  exists(path: string): boolean {
    return existsSync(this.hostPath(path));
  }

  stat(path: string): Stats | undefined {
    return this.exists(path) ? statSync(this.hostPath(path)) : undefined;
  }

  /** Resolves symbolic links, unless they lead out of the image. */
  resolve(path: string): string {
    const inside = relative(realPath(this.root), realPath(this.hostPath(path)));
    return inside.startsWith("../") ? path : join("/", inside);
  }

  /** Returns the path and its resolved target. The service needs access to both. */
  withTarget(path: string): string[] {
    return [path, this.resolve(path)];
  }

  nearestExisting(path: string): string {
    return path === "/" || this.exists(path) ? path : this.nearestExisting(dirname(path));
  }

  mayEnter(directory: string): boolean {
    const directories = this.withTarget(directory).flatMap(withAncestors);
    return directories.every((each) => this.permits("x", each));
  }

  may(permission: Permission, path: string): boolean {
    return (
      this.withTarget(path).every((each) => this.mayEnter(dirname(each))) && this.permits(permission, path)
    );
  }

  /** Says whether the user may write to the file, or create it if it is missing. */
  mayAppend(path: string): boolean {
    return this.may("w", this.exists(path) ? path : dirname(this.resolve(path)));
  }

  private permits(permission: Permission, path: string): boolean {
    const { account } = this;
    let stats: Stats;
    try {
      stats = statSync(this.hostPath(path));
    } catch (error) {
      // If this process may not look, assume that the service has access.
      return errorCode(error) === "EACCES";
    }
    // The mode has three bits each for the owner, the group and others.
    const shift = stats.uid === account?.uid ? 6 : account?.groups.includes(stats.gid) ? 3 : 0;
    if (account?.uid === 0 || (stats.mode >> shift) & PERMISSION_BITS[permission]) return true;
    if (!account || this.isImage || process.getuid?.() !== 0) return false;
    // An access control list may grant more than the mode shows, so the kernel has the last word.
    const { uid, gid } = account;
    return spawnSync("test", [`-${permission}`, path], { uid, gid, cwd: "/" }).status === 0;
  }
}

/** Lists the directory and its ancestors, except the root. */
export function withAncestors(directory: string): string[] {
  return directory === "/" ? [] : [...withAncestors(dirname(directory)), directory];
}

function findAccount(root: string, user: string, extraGroups: string[]): Account | undefined {
  const [name, , uid, gid] =
    readTable(root, "passwd").find((row) => row[0] === user || row[2] === user) ?? [];
  if (name === undefined) return undefined;
  const groups = readTable(root, "group")
    .filter(([group = "", , , members]) => extraGroups.includes(group) || members?.split(",").includes(name))
    .map(([, , id]) => Number(id));
  return { uid: Number(uid), gid: Number(gid), groups: [Number(gid), ...groups] };
}

function readTable(root: string, name: "passwd" | "group"): string[][] {
  const path = join(root, "etc", name);
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines.map((line) => line.split(":"));
}
