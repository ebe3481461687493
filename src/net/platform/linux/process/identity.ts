import { type Pointer, read } from "bun:ffi";
import { describeErrno } from "../../errno.ts";
import { cannotBecome, unknownAccount } from "../../identity-errors.ts";
import type { Identity } from "../../platform.ts";
import { cString, libc, orErrno } from "../ffi/libc.ts";
import { CAP_NET_BIND_SERVICE, CAP_NET_RAW, keepCapabilities } from "./capabilities.ts";

// Offsets in `struct passwd` and `struct group`.
const PW_NAME = 0;
const PW_UID = 16;
const PW_GID = 20;
const GR_GID = 16;

/** Looks up names or numbers. The user defaults to the current one, and the group to the user's own. */
export function findIdentity(user: string | undefined, group: string | undefined): Identity {
  const wanted = user ?? String(process.getuid?.());
  const numeric = /^\d+$/.test(wanted);
  const account = numeric ? libc.getpwuid(Number(wanted)) : libc.getpwnam(cString(wanted));
  if (!account && !numeric) throw unknownAccount("user", user);
  const uid = account ? read.u32(account as Pointer, PW_UID) : Number(wanted);
  if (group === undefined) return { uid, gid: account ? read.u32(account as Pointer, PW_GID) : uid };
  if (/^\d+$/.test(group)) return { uid, gid: Number(group) };
  const entry = libc.getgrnam(cString(group));
  if (!entry) throw unknownAccount("group", group);
  return { uid, gid: read.u32(entry as Pointer, GR_GID) };
}

/** Permanently changes every thread's identity. Only this thread, which binds the listeners, keeps low ports. */
export function assumeIdentity({ uid, gid, keepLowPorts }: Identity, transparent: boolean): void {
  if (process.getuid?.() === uid && process.getgid?.() === gid) return;
  const kept = transparent ? [CAP_NET_RAW] : [];
  if (keepLowPorts && uid !== 0 && process.getuid?.() === 0) kept.push(CAP_NET_BIND_SERVICE);
  if (kept.length > 0) keepCapabilities("before", kept);
  const account = libc.getpwuid(uid);
  let result = orErrno(
    account
      ? libc.initgroups(read.ptr(account as Pointer, PW_NAME) as Pointer, gid)
      : libc.setgroups(0, null),
  );
  if (result === 0) result = orErrno(libc.setgid(gid));
  if (result === 0) result = orErrno(libc.setuid(uid));
  if (kept.length > 0) keepCapabilities("after", kept);
  if (result < 0) throw cannotBecome(uid, gid, describeErrno(result));
}
