// Reads and writes a datagram's control messages (cmsg(3)): its local address, its ECN marks, and the segment size when
// several datagrams pass as one. `start` and `end` delimit one datagram's messages in `control`.
import { IP_PKTINFO, IPPROTO_IP, IPPROTO_IPV6, IPPROTO_UDP, UDP_GRO, UDP_SEGMENT } from "../ffi/libc.ts";

const IP_TOS = 1;
const IPV6_PKTINFO = 50;
const IPV6_TCLASS = 67;

/** Room for the local address, the ECN marks of both families, and a segment size. */
export const CONTROL_SIZE = 128;

// Byte offsets in `struct cmsghdr`, which starts with its length.
const LEVEL = 8;
const TYPE = 12;
const DATA = 16;
/** CMSG_SPACE(sizeof(int)). */
const INT_SPACE = 24;
/** The other bits of the TOS byte are the DSCP, which must not be carried into another network. */
const ECN_BITS = 0b11;

/** Returns the size of the message at `at`, with its padding. */
export function spaceOf(control: Buffer, at: number): number {
  return Math.max(DATA, ((control[at] as number) + 7) & ~7);
}

export function isIpv6Message(control: Buffer, at: number): boolean {
  return control[at + LEVEL] === IPPROTO_IPV6;
}

/** Returns the offset of the PKTINFO message, or -1. */
export function findLocalAddress(control: Buffer, start: number, end: number): number {
  const at = findMessage(control, start, end, IPPROTO_IPV6, IPV6_PKTINFO);
  return at < 0 ? findMessage(control, start, end, IPPROTO_IP, IP_PKTINFO) : at;
}

export function readEcn(control: Buffer, start: number, end: number): number {
  let at = findMessage(control, start, end, IPPROTO_IP, IP_TOS);
  if (at < 0) at = findMessage(control, start, end, IPPROTO_IPV6, IPV6_TCLASS);
  return at < 0 ? 0 : (control[at + DATA] as number) & ECN_BITS;
}

/** Returns the size of the datagrams that UDP_GRO has joined, or 0 if it has joined none. */
export function readSegmentSize(control: Buffer, start: number, end: number): number {
  const at = findMessage(control, start, end, IPPROTO_UDP, UDP_GRO);
  return at < 0 ? 0 : control.readUInt16LE(at + DATA);
}

/** Writes the codepoint for both families, since the kernel skips the other's. Returns the new end. */
export function writeEcn(control: Buffer, at: number, ecn: number): number {
  const next = writeInt(control, at, IPPROTO_IP, IP_TOS, ecn, 4);
  return writeInt(control, next, IPPROTO_IPV6, IPV6_TCLASS, ecn, 4);
}

/** Has the kernel cut what is sent into datagrams of that size. Returns the new end. */
export function writeSegmentSize(control: Buffer, at: number, size: number): number {
  return writeInt(control, at, IPPROTO_UDP, UDP_SEGMENT, size, 2);
}

function findMessage(control: Buffer, start: number, end: number, level: number, type: number): number {
  for (let at = start; at < end; at += spaceOf(control, at))
    if (control[at + LEVEL] === level && control[at + TYPE] === type) return at;
  return -1;
}

/** Writes a message whose data takes `width` bytes, and returns the new end. The value must fit in 16 bits. */
function writeInt(
  control: Buffer,
  at: number,
  level: number,
  type: number,
  value: number,
  width: number,
): number {
  for (let byte = at; byte < at + INT_SPACE; byte++) control[byte] = 0;
  control[at] = DATA + width;
  control[at + LEVEL] = level;
  control[at + TYPE] = type;
  control[at + DATA] = value;
  control[at + DATA + 1] = value >> 8;
  return at + INT_SPACE;
}
