import { readIpv4, readIpv6 } from "../../../../address/ip.ts";
import type { IpAddress } from "../../../../address/socket-address.ts";
import type { ReplyPath } from "../../sockets.ts";
import { libc, NativeMemory, orErrno } from "../ffi/libc.ts";
import { decodeSockaddr } from "../ffi/sockaddr.ts";
import {
  CONTROL_SIZE,
  findLocalAddress,
  isIpv6Message,
  readEcn,
  readSegmentSize,
  spaceOf,
} from "./control-messages.ts";
import { MessageHeaders, NAME_SIZE } from "./message-headers.ts";

const MAX_MESSAGES = 32;
const NAME_WORDS = NAME_SIZE / 4;
/** The largest UDP payload fits in this. Pages that are never written cost no memory. */
export const MAX_UDP_BYTES = 64 * 1024;
/** UDP_GRO joins up to 64 datagrams, but a local sender's UDP_SEGMENT message arrives whole, with up to 128. */
const MAX_DATAGRAMS = MAX_MESSAGES * 128;

// Byte offsets in a `struct cmsghdr` that holds an `in_pktinfo` or an `in6_pktinfo`.
const IPV4_INTERFACE = 16;
const IPV4_LOCAL = 20;
const IPV6_LOCAL = 16;
const IPV6_INTERFACE = 32;
// fe80::/10
const LINK_LOCAL = 0xfe80;
const LINK_LOCAL_MASK = 0xffc0;

/** Receives batches with recvmmsg. A message that UDP_GRO has joined is split into datagrams without copying. */
export class DatagramReceiver {
  private readonly payloads = new NativeMemory(MAX_MESSAGES * MAX_UDP_BYTES);
  private readonly headers = new MessageHeaders(MAX_MESSAGES, MAX_MESSAGES);
  /** These three are indexed by datagram. The offsets are into `payloads`. */
  private readonly offsets = new Int32Array(MAX_DATAGRAMS);
  private readonly lengths = new Int32Array(MAX_DATAGRAMS);
  private readonly ecnMarks = new Uint8Array(MAX_DATAGRAMS);
  /** How many headers the last call overwrote, and the next must reset. */
  private dirtyHeaders = MAX_MESSAGES;
  /** The last sender is cached, since decoding an address is slow. */
  private lastPeer: IpAddress | undefined;
  private readonly lastName = new Int32Array(NAME_WORDS);

  constructor() {
    for (let message = 0; message < MAX_MESSAGES; message++) {
      this.headers.setVector(message, this.payloads.pointer + message * MAX_UDP_BYTES, MAX_UDP_BYTES);
      this.headers.assignVectors(message, message, 1);
    }
  }

  receive(socket: number): number {
    const { headers } = this;
    for (let message = 0; message < this.dirtyHeaders; message++)
      headers.setLengths(message, NAME_SIZE, CONTROL_SIZE);
    const messages = orErrno(libc.recvmmsg(socket, headers.pointerTo(0), MAX_MESSAGES, 0, null));
    this.dirtyHeaders = Math.max(0, messages);
    let count = 0;
    for (let message = 0; message < messages; message++) count = this.split(message, count);
    return messages < 0 ? messages : count;
  }

  bytesAt(index: number): Buffer {
    const offset = this.offsets[index] as number;
    return this.payloads.bytes.subarray(offset, offset + this.lengthAt(index));
  }

  firstByteAt(index: number): number {
    return this.lengthAt(index) === 0 ? 0 : (this.payloads.bytes[this.offsets[index] as number] as number);
  }

  pointerAt(index: number): number {
    return this.payloads.pointer + (this.offsets[index] as number);
  }

  lengthAt(index: number): number {
    return this.lengths[index] as number;
  }

  ecnAt(index: number): number {
    return this.ecnMarks[index] as number;
  }

  pathAt(index: number): ReplyPath {
    const { controls, names } = this.headers;
    const { bytes } = controls;
    const message = this.messageAt(index);
    const control = this.findLocalAddress(message);
    const isIpv6 = isIpv6Message(bytes, control);
    const interfaceField = control + (isIpv6 ? IPV6_INTERFACE : IPV4_INTERFACE);
    // Clearing the interface lets the routing table choose one for the reply. A link-local address must keep its own.
    if (!isIpv6 || (bytes.readUInt16BE(control + IPV6_LOCAL) & LINK_LOCAL_MASK) !== LINK_LOCAL)
      bytes.fill(0, interfaceField, interfaceField + 4);
    const end = control + spaceOf(bytes, control);
    // The padding is cleared so that equal paths give equal strings.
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

  matchesPrevious(index: number, length: number): boolean {
    if (!this.isFrom(this.messageAt(index), this.headers.names.ints, this.messageAt(index - 1) * NAME_WORDS))
      return false;
    const { bytes } = this.payloads;
    const start = this.offsets[index] as number;
    const previousStart = this.offsets[index - 1] as number;
    for (let at = 1; at <= length; at++) if (bytes[start + at] !== bytes[previousStart + at]) return false;
    return this.lengthAt(index) > length;
  }

  /** Lists the message's datagrams from `first` on, and returns the next free index. */
  private split(message: number, first: number): number {
    const { headers } = this;
    const control = message * CONTROL_SIZE;
    const controlEnd = headers.controlEnd(message);
    const ecn = readEcn(headers.controls.bytes, control, controlEnd);
    const size = readSegmentSize(headers.controls.bytes, control, controlEnd) || MAX_UDP_BYTES;
    let offset = message * MAX_UDP_BYTES;
    const end = offset + headers.transferred(message);
    let index = first;
    for (; index < MAX_DATAGRAMS && (offset < end || index === first); index++, offset += size) {
      this.offsets[index] = offset;
      this.lengths[index] = Math.min(size, end - offset);
      this.ecnMarks[index] = ecn;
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
    return Math.floor((this.offsets[index] as number) / MAX_UDP_BYTES);
  }

  /** Only a listener's datagrams carry their local address. */
  private findLocalAddress(message: number): number {
    const { headers } = this;
    return findLocalAddress(headers.controls.bytes, message * CONTROL_SIZE, headers.controlEnd(message));
  }
}
