import { type Pointer, read } from "bun:ffi";
import { describeErrorCode } from "../../../text/errors.ts";
import { UserError } from "../../../text/user-error.ts";
import { errorCode } from "../errno.ts";
import type { Identity } from "../platform.ts";
import { CAP_NET_BIND_SERVICE, CAP_NET_RAW, keepCapabilities } from "./capabilities.ts";
import { checked, libc } from "./libc.ts";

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

/** Changes every thread, for good. Only this one, which binds the listeners, keeps the right to low ports. */
export function assumeIdentity({ uid, gid, keepLowPorts }: Identity, transparent: boolean): void {
  if (process.getuid?.() === uid && process.getgid?.() === gid) return;
  const kept = transparent ? [CAP_NET_RAW] : [];
  if (keepLowPorts && uid !== 0 && process.getuid?.() === 0) kept.push(CAP_NET_BIND_SERVICE);
  if (kept.length > 0) keepCapabilities("before", kept);
  const account = libc.getpwuid(uid);
  let result = checked(
    account
      ? libc.initgroups(read.ptr(account as Pointer, PW_NAME) as Pointer, gid)
      : libc.setgroups(0, null),
  );
  if (result === 0) result = checked(libc.setgid(gid));
  if (result === 0) result = checked(libc.setuid(uid));
  if (kept.length > 0) keepCapabilities("after", kept);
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
