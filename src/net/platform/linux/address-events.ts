import { ENOBUFS } from "../errno.ts";
import { AF_NETLINK, checked, libc, NativeMemory, openRouteSocket } from "./libc.ts";
import { prepareSignals, watchInput } from "./signal-io.ts";

const RTMGRP_IPV4_IFADDR = 0x10;
const RTMGRP_IPV6_IFADDR = 0x100;
const SOCKADDR_NL_LENGTH = 12;

/** Hears from rtnetlink(7) when an address comes or goes. Returns the function that ends this, if it is permitted. */
export function watchAddresses(onChange: () => void): (() => void) | undefined {
  const socket = openRouteSocket();
  if (socket < 0) return undefined;
  const scratch = new NativeMemory(SOCKADDR_NL_LENGTH);
  scratch.ints.set([AF_NETLINK, 0, RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR]);
  if (libc.bind(socket, scratch.pointer, SOCKADDR_NL_LENGTH) < 0 || !prepareSignals(socket)) {
    libc.close(socket);
    return undefined;
  }
  const stop = watchInput(socket, () => {
    // What a message says does not matter, nor whether some were lost.
    const result = checked(libc.recv(socket, scratch.pointer, SOCKADDR_NL_LENGTH, 0));
    const heard = result > 0 || result === -ENOBUFS;
    if (heard) onChange();
    return heard;
  });
  return () => {
    stop();
    libc.close(socket);
  };
}
