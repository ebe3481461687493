import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describeError } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import type { Identity } from "../platform.ts";

const NUMBER = /^\d+$/;

export function findIdentity(user: string | undefined, group: string | undefined): Identity {
  const wanted = user ?? String(process.getuid?.());
  const uid = NUMBER.test(wanted) ? Number(wanted) : askId("-u", wanted);
  if (uid === undefined) throw new UserError(`user: there is no user "${user}". Create it, or name another.`);
  if (group === undefined) return { uid, gid: askId("-g", wanted) ?? uid };
  const entries = readFileSync("/etc/group", "utf8").split("\n");
  const gid = NUMBER.test(group)
    ? group
    : entries.find((entry) => entry.startsWith(`${group}:`))?.split(":")[2];
  if (gid === undefined)
    throw new UserError(`group: there is no group "${group}". Create it, or name another.`);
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
    throw new UserError(
      `cannot become user ${uid}, group ${gid}: ${describeError(error)}. Start as root, or remove user: and group:.`,
    );
  }
}

/** macOS keeps its users out of /etc/passwd. */
function askId(flag: string, user: string): number | undefined {
  try {
    return Number(execFileSync("/usr/bin/id", [flag, "--", user], { stdio: "pipe", encoding: "utf8" }));
  } catch {
    return undefined;
  }
}
