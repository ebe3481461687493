import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describeError } from "../../../text/errors.ts";
import { cannotBecome, unknownAccount } from "../identity-errors.ts";
import type { Identity } from "../platform.ts";

const NUMBER = /^\d+$/;

export function findIdentity(user: string | undefined, group: string | undefined): Identity {
  const wanted = user ?? String(process.getuid?.());
  const uid = NUMBER.test(wanted) ? Number(wanted) : runIdCommand("-u", wanted);
  if (uid === undefined) throw unknownAccount("user", user);
  if (group === undefined) return { uid, gid: runIdCommand("-g", wanted) ?? uid };
  const entries = readFileSync("/etc/group", "utf8").split("\n");
  const gid = NUMBER.test(group)
    ? group
    : entries.find((entry) => entry.startsWith(`${group}:`))?.split(":")[2];
  if (gid === undefined) throw unknownAccount("group", group);
  return { uid, gid: Number(gid) };
}

export function assumeIdentity({ uid, gid }: Identity): void {
  if (process.getuid?.() === uid && process.getgid?.() === gid) return;
  try {
    const posix = process as Required<typeof process>;
    posix.setgroups([gid]);
    posix.setgid(gid);
    posix.setuid(uid);
  } catch (error) {
    throw cannotBecome(uid, gid, describeError(error));
  }
}

/** Looks a user up with id(1), since macOS keeps its users out of /etc/passwd. */
function runIdCommand(flag: string, user: string): number | undefined {
  try {
    return Number(execFileSync("/usr/bin/id", [flag, "--", user], { stdio: "pipe", encoding: "utf8" }));
  } catch {
    return undefined;
  }
}
