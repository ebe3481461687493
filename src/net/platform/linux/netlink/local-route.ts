// Asks the kernel, through rtnetlink(7), whether packets to an address stay on this machine. The list of
// interfaces would miss those that have no carrier, and whole ranges that are routed to `local`.
import { isIpv6, writeIp } from "../../../../address/ip.ts";
import { AF_INET, AF_INET6, AF_NETLINK, libc, NativeMemory, openSocket, SOCK_DGRAM } from "../ffi/libc.ts";

const NLM_F_REQUEST = 1;
const RTM_NEWROUTE = 24;
const RTM_GETROUTE = 26;
const RTA_DST = 1;
const RTN_LOCAL = 2;

// Byte offsets in a message made of `struct nlmsghdr`, `struct rtmsg` and `struct rtattr`.
const MESSAGE_TYPE = 4;
const MESSAGE_FLAGS = 6;
const FAMILY = 16;
const ROUTE_TYPE = 23;
const ATTRIBUTE_LENGTH = 28;
const ATTRIBUTE_TYPE = 30;
const ADDRESS = 32;

const message = new NativeMemory(512);

/** Returns undefined if the kernel cannot be asked. */
export function isRoutedLocally(ip: string): boolean | undefined {
  const fd = openSocket(AF_NETLINK, SOCK_DGRAM);
  if (fd < 0) return undefined;
  const { bytes, pointer } = message;
  const length = ADDRESS + (isIpv6(ip) ? 16 : 4);
  bytes.fill(0, 0, length).writeUInt32LE(length);
  bytes.writeUInt16LE(RTM_GETROUTE, MESSAGE_TYPE);
  bytes.writeUInt16LE(NLM_F_REQUEST, MESSAGE_FLAGS);
  bytes[FAMILY] = isIpv6(ip) ? AF_INET6 : AF_INET;
  bytes.writeUInt16LE(length - ATTRIBUTE_LENGTH, ATTRIBUTE_LENGTH);
  bytes.writeUInt16LE(RTA_DST, ATTRIBUTE_TYPE);
  writeIp(ip, bytes, ADDRESS);
  // The kernel has answered by the time that `send` returns.
  const answered = libc.send(fd, pointer, length, 0) > 0 && libc.recv(fd, pointer, bytes.length, 0) > 0;
  libc.close(fd);
  return answered
    ? bytes.readUInt16LE(MESSAGE_TYPE) === RTM_NEWROUTE && bytes[ROUTE_TYPE] === RTN_LOCAL
    : undefined;
}
