// What goes with a datagram in cmsg(3): the local address, and the ECN marks of its IP header.
import { IP_TOS, IPPROTO_IP, IPPROTO_IPV6, IPV6_TCLASS } from "./libc.ts";

// A `struct cmsghdr`, in bytes.
export const LEVEL = 8;
const TYPE = 12;
const DATA = 16;
const INTEGER_LENGTH = DATA + 4;
const INTEGER_SPACE = 24;
/** The rest of that byte is the DSCP, which belongs to the network that the datagram came from. */
const ECN_BITS = 0b11;

/** The room that the message at `at` takes, with its padding. */
export function spaceOf(control: Buffer, at: number): number {
  return Math.max(DATA, ((control[at] as number) + 7) & ~7);
}

/** The ECN codepoint in the messages from `start` up to `end`, or 0. */
export function readEcn(control: Buffer, start: number, end: number): number {
  for (let at = start; at < end; at += spaceOf(control, at)) {
    const isIpv6 = control[at + LEVEL] === IPPROTO_IPV6;
    const type = control[at + TYPE];
    if (type === (isIpv6 ? IPV6_TCLASS : IP_TOS)) return (control[at + DATA] as number) & ECN_BITS;
  }
  return 0;
}

/** Writes the codepoint for both families, since the kernel skips the other's. Returns the new end. */
export function writeEcn(control: Buffer, at: number, ecn: number): number {
  writeInteger(control, at, IPPROTO_IP, IP_TOS, ecn);
  writeInteger(control, at + INTEGER_SPACE, IPPROTO_IPV6, IPV6_TCLASS, ecn);
  return at + 2 * INTEGER_SPACE;
}

function writeInteger(control: Buffer, at: number, level: number, type: number, value: number): void {
  control.fill(0, at, at + INTEGER_SPACE);
  control[at] = INTEGER_LENGTH;
  control[at + LEVEL] = level;
  control[at + TYPE] = type;
  control[at + DATA] = value;
}
