import { readIpv4, readIpv6 } from "../../../address/ip.ts";
import type { IpAddress } from "../../../address/socket-address.ts";
import type { Path } from "../sockets.ts";
import {
  CONTROL_SIZE,
  findLocalAddress,
  isIpv6Message,
  readEcn,
  readSegmentSize,
  spaceOf,
} from "./control-messages.ts";
import { checked, libc, NativeMemory } from "./libc.ts";
import { MessageHeaders, NAME_SIZE } from "./message-headers.ts";
import { decodeSockaddr } from "./sockaddr.ts";

const MESSAGES = 32;
const NAME_WORDS = NAME_SIZE / 4;
/** No message is larger. Pages that none reaches cost nothing. */
export const MAX_MESSAGE_BYTES = 64 * 1024;
/** The kernel joins no more than 128 into one message. */
const MAX_DATAGRAMS = MESSAGES * 128;

// A `struct cmsghdr` that holds an `in_pktinfo` or an `in6_pktinfo`, in bytes.
const IPV4_INTERFACE = 16;
const IPV4_LOCAL = 20;
const IPV6_LOCAL = 16;
const IPV6_INTERFACE = 32;
// fe80::/10
const LINK_LOCAL = 0xfe80;
const LINK_LOCAL_MASK = 0xffc0;

/**
 * Reads a batch of datagrams with recvmmsg. With UDP_GRO, one message holds several datagrams from one sender.
 * They are listed one by one, and stay where the kernel put them.
 */
export class DatagramReceiver {
  private readonly slots = new NativeMemory(MESSAGES * MAX_MESSAGE_BYTES);
  private readonly headers = new MessageHeaders(MESSAGES, MESSAGES);
  /** For each datagram: its offset in `slots`, its length, and its ECN marks. */
  private readonly offsets = new Int32Array(MAX_DATAGRAMS);
  private readonly lengths = new Int32Array(MAX_DATAGRAMS);
  private readonly marks = new Uint8Array(MAX_DATAGRAMS);
  /** How many headers the kernel has overwritten. */
  private used = MESSAGES;
  /** The sender that was last asked for. Decoding an address is slow, above all for IPv6. */
  private lastPeer: IpAddress | undefined;
  private readonly lastName = new Int32Array(NAME_WORDS);

  constructor() {
    for (let message = 0; message < MESSAGES; message++) {
      this.headers.setVector(message, this.slots.pointer + message * MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES);
      this.headers.assignVectors(message, message, 1);
    }
  }

  receive(socket: number): number {
    const { headers } = this;
    for (let message = 0; message < this.used; message++)
      headers.setLengths(message, NAME_SIZE, CONTROL_SIZE);
    const messages = checked(libc.recvmmsg(socket, headers.pointerTo(0), MESSAGES, 0, null));
    this.used = Math.max(0, messages);
    let count = 0;
    for (let message = 0; message < messages; message++) count = this.split(message, count);
    return messages < 0 ? messages : count;
  }

  bytesAt(index: number): Buffer {
    const offset = this.offsets[index] as number;
    return this.slots.bytes.subarray(offset, offset + this.lengthAt(index));
  }

  firstByteAt(index: number): number {
    return this.lengthAt(index) === 0 ? 0 : (this.slots.bytes[this.offsets[index] as number] as number);
  }

  /** Where the datagram is in memory. */
  addressAt(index: number): number {
    return this.slots.pointer + (this.offsets[index] as number);
  }

  lengthAt(index: number): number {
    return this.lengths[index] as number;
  }

  ecnAt(index: number): number {
    return this.marks[index] as number;
  }

  pathAt(index: number): Path {
    const { controls, names } = this.headers;
    const { bytes } = controls;
    const message = this.messageAt(index);
    const control = this.findLocalAddress(message);
    const isIpv6 = isIpv6Message(bytes, control);
    const device = control + (isIpv6 ? IPV6_INTERFACE : IPV4_INTERFACE);
    // A reply takes whichever interface the routing table says, but a link-local address has only its own.
    if (!isIpv6 || (bytes.readUInt16BE(control + IPV6_LOCAL) & LINK_LOCAL_MASK) !== LINK_LOCAL)
      bytes.fill(0, device, device + 4);
    const end = control + spaceOf(bytes, control);
    bytes.fill(0, control + (bytes[control] as number), end);
    const name = message * NAME_SIZE;
    return {
      peer: names.bytes.toString("latin1", name, name + this.headers.nameLength(message)),
      local: bytes.toString("latin1", control, end),
    };
  }

  peerAt(index: number): IpAddress {
    const { bytes, ints } = this.headers.names;
    const message = this.messageAt(index);
    if (this.lastPeer && this.isFrom(message, this.lastName, 0)) return this.lastPeer;
    for (let word = 0; word < NAME_WORDS; word++)
      this.lastName[word] = ints[message * NAME_WORDS + word] as number;
    this.lastPeer = decodeSockaddr(bytes, message * NAME_SIZE) as IpAddress;
    return this.lastPeer;
  }

  localIpAt(index: number): string {
    const { bytes } = this.headers.controls;
    const at = this.findLocalAddress(this.messageAt(index));
    return isIpv6Message(bytes, at) ? readIpv6(bytes, at + IPV6_LOCAL) : readIpv4(bytes, at + IPV4_LOCAL);
  }

  repeats(index: number, length: number): boolean {
    if (!this.isFrom(this.messageAt(index), this.headers.names.ints, this.messageAt(index - 1) * NAME_WORDS))
      return false;
    const { bytes } = this.slots;
    const start = this.offsets[index] as number;
    const formerStart = this.offsets[index - 1] as number;
    for (let at = 1; at <= length; at++) if (bytes[start + at] !== bytes[formerStart + at]) return false;
    return this.lengthAt(index) > length;
  }

  /** Lists the message's datagrams from `first` on, and returns the next free index. */
  private split(message: number, first: number): number {
    const { headers } = this;
    const control = message * CONTROL_SIZE;
    const controlEnd = headers.controlEnd(message);
    const ecn = readEcn(headers.controls.bytes, control, controlEnd);
    const size = readSegmentSize(headers.controls.bytes, control, controlEnd) || MAX_MESSAGE_BYTES;
    let offset = message * MAX_MESSAGE_BYTES;
    const end = offset + headers.transferred(message);
    let index = first;
    for (; index < MAX_DATAGRAMS && (offset < end || index === first); index++, offset += size) {
      this.offsets[index] = offset;
      this.lengths[index] = Math.min(size, end - offset);
      this.marks[index] = ecn;
    }
    return index;
  }

  /** Whether the message's sender has the address that starts at word `at` of `names`. */
  private isFrom(message: number, names: Int32Array, at: number): boolean {
    const { ints } = this.headers.names;
    for (let word = 0; word < this.headers.nameLength(message) / 4; word++)
      if (ints[message * NAME_WORDS + word] !== names[at + word]) return false;
    return true;
  }

  private messageAt(index: number): number {
    return Math.floor((this.offsets[index] as number) / MAX_MESSAGE_BYTES);
  }

  /** Only a listener's datagrams have one. */
  private findLocalAddress(message: number): number {
    return findLocalAddress(
      this.headers.controls.bytes,
      message * CONTROL_SIZE,
      this.headers.controlEnd(message),
    );
  }
}
