// What goes with a datagram in cmsg(3): the local address, the ECN marks of its IP header, and the size of the
// segments, if several datagrams cross the kernel as one.
import {
  IP_PKTINFO,
  IP_TOS,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPPROTO_UDP,
  IPV6_PKTINFO,
  IPV6_TCLASS,
  UDP_GRO,
  UDP_SEGMENT,
} from "./libc.ts";

/** Room for the local address, the ECN marks of both families, and a segment size. */
export const CONTROL_SIZE = 128;

// A `struct cmsghdr`, in bytes.
const LEVEL = 8;
const TYPE = 12;
const DATA = 16;
const NUMBER_SPACE = 24;
/** The rest of that byte is the DSCP, which belongs to the network that the datagram came from. */
const ECN_BITS = 0b11;

/** The room that the message at `at` takes, with its padding. */
export function spaceOf(control: Buffer, at: number): number {
  return Math.max(DATA, ((control[at] as number) + 7) & ~7);
}

export function isIpv6Message(control: Buffer, at: number): boolean {
  return control[at + LEVEL] === IPPROTO_IPV6;
}

/** Where the message with the local address is, among those from `start` up to `end`. -1 without one. */
export function findLocalAddress(control: Buffer, start: number, end: number): number {
  const at = find(control, start, end, IPPROTO_IPV6, IPV6_PKTINFO);
  return at < 0 ? find(control, start, end, IPPROTO_IP, IP_PKTINFO) : at;
}

/** The ECN codepoint in the messages from `start` up to `end`, or 0. */
export function readEcn(control: Buffer, start: number, end: number): number {
  let at = find(control, start, end, IPPROTO_IP, IP_TOS);
  if (at < 0) at = find(control, start, end, IPPROTO_IPV6, IPV6_TCLASS);
  return at < 0 ? 0 : (control[at + DATA] as number) & ECN_BITS;
}

/** The size of the datagrams that the kernel has joined, or 0 if it has joined none. */
export function readSegmentSize(control: Buffer, start: number, end: number): number {
  const at = find(control, start, end, IPPROTO_UDP, UDP_GRO);
  return at < 0 ? 0 : control.readUInt16LE(at + DATA);
}

/** Writes the codepoint for both families, since the kernel skips the other's. Returns the new end. */
export function writeEcn(control: Buffer, at: number, ecn: number): number {
  const next = writeNumber(control, at, IPPROTO_IP, IP_TOS, ecn, 4);
  return writeNumber(control, next, IPPROTO_IPV6, IPV6_TCLASS, ecn, 4);
}

/** Has the kernel cut what is sent into datagrams of that size. Returns the new end. */
export function writeSegmentSize(control: Buffer, at: number, size: number): number {
  return writeNumber(control, at, IPPROTO_UDP, UDP_SEGMENT, size, 2);
}

function find(control: Buffer, start: number, end: number, level: number, type: number): number {
  for (let at = start; at < end; at += spaceOf(control, at))
    if (control[at + LEVEL] === level && control[at + TYPE] === type) return at;
  return -1;
}

/** For a value under 65,536, in a field of `width` bytes. */
function writeNumber(
  control: Buffer,
  at: number,
  level: number,
  type: number,
  value: number,
  width: number,
): number {
  for (let byte = at; byte < at + NUMBER_SPACE; byte++) control[byte] = 0;
  control[at] = DATA + width;
  control[at + LEVEL] = level;
  control[at + TYPE] = type;
  control[at + DATA] = value;
  control[at + DATA + 1] = value >> 8;
  return at + NUMBER_SPACE;
}
