import { type Pointer, read } from "bun:ffi";
import { describeErrno } from "../../errno.ts";
import type { Accounts } from "../../identity.ts";
import { cString, libc, orErrno } from "../ffi/libc.ts";
import { CAP_NET_BIND_SERVICE, CAP_NET_RAW, keepCapabilities } from "./capabilities.ts";

// Offsets in `struct passwd` and `struct group`.
const PW_NAME = 0;
const PW_UID = 16;
const PW_GID = 20;
const GR_GID = 16;

export const linuxAccounts: Accounts = {
  findUser(user) {
    const entry = (typeof user === "number" ? libc.getpwuid(user) : libc.getpwnam(cString(user))) as Pointer;
    return entry ? { uid: read.u32(entry, PW_UID), gid: read.u32(entry, PW_GID) } : undefined;
  },

  findGid(name) {
    const entry = libc.getgrnam(cString(name)) as Pointer;
    return entry ? read.u32(entry, GR_GID) : undefined;
  },

  /** Changes every thread's identity. Only this thread, which binds the listeners, can still bind low ports. */
  become({ uid, gid, keepLowPorts }, transparent) {
    const kept = transparent ? [CAP_NET_RAW] : [];
    if (keepLowPorts && uid !== 0 && process.getuid?.() === 0) kept.push(CAP_NET_BIND_SERVICE);
    if (kept.length > 0) keepCapabilities("before", kept);
    const entry = libc.getpwuid(uid) as Pointer;
    let result = orErrno(
      entry ? libc.initgroups(read.ptr(entry, PW_NAME) as Pointer, gid) : libc.setgroups(0, null),
    );
    if (result === 0) result = orErrno(libc.setgid(gid));
    if (result === 0) result = orErrno(libc.setuid(uid));
    if (kept.length > 0) keepCapabilities("after", kept);
    return result < 0 ? describeErrno(result) : undefined;
  },
};
