import { type Pointer, read } from "bun:ffi";
import { describeErrorCode } from "../../text/errors.ts";
import { UserError } from "../../text/user-error.ts";
import { errorCode } from "../errno.ts";
import type { Identity } from "../platform.ts";
import { checked, libc } from "./libc.ts";
import { keepTransparency } from "./transparency.ts";

// Offsets in `struct passwd` and `struct group`.
const PW_NAME = 0;
const PW_UID = 16;
const PW_GID = 20;
const GR_GID = 16;

/** Names or numbers. Without a group, the user's own; without a user, the current one. */
export function findIdentity(user: string | undefined, group: string | undefined): Identity {
  const wanted = user ?? String(process.getuid?.());
  const numeric = /^\d+$/.test(wanted);
  const account = numeric ? libc.getpwuid(Number(wanted)) : libc.getpwnam(cString(wanted));
  if (!account && !numeric)
    throw new UserError(`user: there is no user "${user}". Create it, or name another.`);
  const uid = account ? read.u32(account as Pointer, PW_UID) : Number(wanted);
  if (group === undefined) return { uid, gid: account ? read.u32(account as Pointer, PW_GID) : uid };
  if (/^\d+$/.test(group)) return { uid, gid: Number(group) };
  const entry = libc.getgrnam(cString(group));
  if (!entry) throw new UserError(`group: there is no group "${group}". Create it, or name another.`);
  return { uid, gid: read.u32(entry as Pointer, GR_GID) };
}

/** Changes every thread, for good. */
export function assumeIdentity({ uid, gid }: Identity, transparent: boolean): void {
  if (process.getuid?.() === uid && process.getgid?.() === gid) return;
  if (transparent) keepTransparency("before");
  const account = libc.getpwuid(uid);
  let result = checked(
    account
      ? libc.initgroups(read.ptr(account as Pointer, PW_NAME) as Pointer, gid)
      : libc.setgroups(0, null),
  );
  if (result === 0) result = checked(libc.setgid(gid));
  if (result === 0) result = checked(libc.setuid(uid));
  if (transparent) keepTransparency("after");
  if (result < 0) {
    const why = describeErrorCode(errorCode(result));
    throw new UserError(
      `cannot become user ${uid}, group ${gid}: ${why}. Start as root, or remove user: and group:.`,
    );
  }
}

function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}
