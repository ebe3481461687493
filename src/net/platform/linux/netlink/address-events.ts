import { ENOBUFS } from "../../errno.ts";
import { AF_NETLINK, libc, NativeMemory, openSocket, orErrno, SOCK_DGRAM } from "../ffi/libc.ts";
import { enableIoSignals, watchReadable } from "../ffi/signal-io.ts";

const RTMGRP_IPV4_IFADDR = 0x10;
const RTMGRP_IPV6_IFADDR = 0x100;
const SOCKADDR_NL_LENGTH = 12;

/** Subscribes through rtnetlink(7). Returns undefined if that is not permitted. */
export function watchAddresses(onChange: () => void): (() => void) | undefined {
  const socket = openSocket(AF_NETLINK, SOCK_DGRAM);
  if (socket < 0) return undefined;
  const scratch = new NativeMemory(SOCKADDR_NL_LENGTH);
  scratch.ints.set([AF_NETLINK, 0, RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR]);
  if (libc.bind(socket, scratch.pointer, SOCKADDR_NL_LENGTH) < 0 || !enableIoSignals(socket)) {
    libc.close(socket);
    return undefined;
  }
  const stop = watchReadable(socket, () => {
    // Any message counts as a change, and so does ENOBUFS, which means that messages were lost.
    const result = orErrno(libc.recv(socket, scratch.pointer, SOCKADDR_NL_LENGTH, 0));
    const changed = result > 0 || result === -ENOBUFS;
    if (changed) onChange();
    return changed;
  });
  return () => {
    stop();
    libc.close(socket);
  };
}
