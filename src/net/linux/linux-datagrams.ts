import { readIpv4, readIpv6 } from "../../address/ip.ts";
import type { IpAddress } from "../../address/socket-address.ts";
import { EAGAIN, EMSGSIZE } from "../errno.ts";
import type { Datagrams, Path } from "../sockets.ts";
import { LEVEL, readEcn, spaceOf, writeEcn } from "./control-messages.ts";
import {
  checked,
  IP_MTU_DISCOVER,
  IP_RECVTOS,
  IPPROTO_IP,
  IPPROTO_IPV6,
  IPV6_DONTFRAG,
  IPV6_MTU_DISCOVER,
  IPV6_RECVTCLASS,
  libc,
  NativeMemory,
  O_CLOEXEC,
  O_NONBLOCK,
  PMTUDISC_PROBE,
  SO_RCVBUF,
  SOCK_DGRAM,
  SOL_SOCKET,
  setOption,
} from "./libc.ts";
import { decodeSockaddr, familyOf, Sockaddr } from "./sockaddr.ts";

const BATCH = 32;
/** No datagram is larger. Pages that none reaches cost nothing. */
const SLOT_SIZE = 64 * 1024;
const BACKEND_BUFFER = 1024 * 1024;
const NAME_SIZE = 32;
/** Room for the local address, and for the ECN marks of both families. */
const CONTROL_SIZE = 96;

// `struct mmsghdr` and `struct iovec`, in 32-bit words.
const MESSAGE_WORDS = 16;
const NAME = 0;
const NAME_LENGTH = 2;
const VECTOR = 4;
const VECTOR_COUNT = 6;
const CONTROL = 8;
const CONTROL_LENGTH = 10;
const RECEIVED = 14;
const VECTOR_WORDS = 4;
const VECTOR_LENGTH = 2;
// A `struct cmsghdr` that holds an `in_pktinfo` or an `in6_pktinfo`, in bytes.
const IPV4_INTERFACE = 16;
const IPV4_LOCAL = 20;
const IPV6_LOCAL = 16;
const IPV6_INTERFACE = 32;
// fe80::/10
const LINK_LOCAL = 0xfe80;
const LINK_LOCAL_MASK = 0xffc0;

/** Message headers whose vectors point at the slots. */
class Messages {
  readonly headers = new NativeMemory(BATCH * MESSAGE_WORDS * 4);
  readonly vectors = new NativeMemory(BATCH * VECTOR_WORDS * 4);

  /** With `shared`, every message has the first name and control. */
  constructor(slots: NativeMemory, names: NativeMemory, controls: NativeMemory, shared: boolean) {
    const point = (memory: NativeMemory, word: number, target: NativeMemory, offset: number): void =>
      void memory.bytes.writeBigUInt64LE(BigInt(target.pointer + offset), word * 4);
    for (let index = 0; index < BATCH; index++) {
      const at = index * MESSAGE_WORDS;
      point(this.vectors, index * VECTOR_WORDS, slots, index * SLOT_SIZE);
      this.vectors.ints[index * VECTOR_WORDS + VECTOR_LENGTH] = SLOT_SIZE;
      point(this.headers, at + NAME, names, shared ? 0 : index * NAME_SIZE);
      point(this.headers, at + VECTOR, this.vectors, index * VECTOR_WORDS * 4);
      point(this.headers, at + CONTROL, controls, shared ? 0 : index * CONTROL_SIZE);
      this.headers.ints[at + VECTOR_COUNT] = 1;
    }
  }

  setLengths(index: number, name: number, control: number): void {
    this.headers.ints[index * MESSAGE_WORDS + NAME_LENGTH] = name;
    this.headers.ints[index * MESSAGE_WORDS + CONTROL_LENGTH] = control;
  }
}

/** recvmmsg and sendmmsg over the same slots, so that a datagram is never copied in between. */
export class LinuxDatagrams implements Datagrams {
  /** The last is kept for `send`. */
  private readonly slots = new NativeMemory(BATCH * SLOT_SIZE);
  private readonly views = Array.from({ length: BATCH }, (_, index) =>
    this.slots.bytes.subarray(index * SLOT_SIZE, (index + 1) * SLOT_SIZE),
  );
  private readonly names = new NativeMemory(BATCH * NAME_SIZE);
  private readonly controls = new NativeMemory(BATCH * CONTROL_SIZE);
  private readonly replyName = new NativeMemory(NAME_SIZE);
  private readonly replyControl = new NativeMemory(CONTROL_SIZE);
  private readonly incoming = new Messages(this.slots, this.names, this.controls, false);
  private readonly outgoing = new Messages(this.slots, this.replyName, this.replyControl, true);
  /** For a backend's socket, which is connected and so takes no name. */
  private readonly connected = new Messages(this.slots, this.replyName, this.replyControl, true);
  private readonly address = new Sockaddr();

  constructor() {
    for (let index = 0; index < BATCH; index++)
      this.connected.headers.ints.fill(0, index * MESSAGE_WORDS + NAME, index * MESSAGE_WORDS + NAME_LENGTH);
  }

  prepare(socket: number): void {
    // Datagrams are never fragmented, and ICMP cannot lower the MTU: finding that is up to the two ends.
    setOption(socket, IPPROTO_IP, IP_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER, PMTUDISC_PROBE);
    setOption(socket, IPPROTO_IPV6, IPV6_DONTFRAG, 1);
    this.receiveEcn(socket, true);
  }

  receiveEcn(socket: number, enabled: boolean): void {
    setOption(socket, IPPROTO_IP, IP_RECVTOS, Number(enabled));
    setOption(socket, IPPROTO_IPV6, IPV6_RECVTCLASS, Number(enabled));
  }

  connect(address: IpAddress, source: string | undefined): number {
    const fd = checked(libc.socket(familyOf(address), SOCK_DGRAM | O_NONBLOCK | O_CLOEXEC, 0));
    if (fd < 0) return fd;
    const { pointer } = this.address.storage;
    setOption(fd, SOL_SOCKET, SO_RCVBUF, BACKEND_BUFFER);
    this.prepare(fd);
    let result =
      source === undefined
        ? 0
        : checked(libc.bind(fd, pointer, this.address.encode({ kind: "ip", ip: source, port: 0 })));
    if (result === 0) result = checked(libc.connect(fd, pointer, this.address.encode(address)));
    if (result === 0) return fd;
    libc.close(fd);
    return result;
  }

  receive(socket: number): number {
    for (let index = 0; index < BATCH - 1; index++) this.incoming.setLengths(index, NAME_SIZE, CONTROL_SIZE);
    return checked(libc.recvmmsg(socket, this.incoming.headers.pointer, BATCH - 1, 0, null));
  }

  bytesAt(index: number): Buffer {
    return this.views[index] as Buffer;
  }

  lengthAt(index: number): number {
    return this.word(index, RECEIVED);
  }

  ecnAt(index: number): number {
    const start = index * CONTROL_SIZE;
    return readEcn(this.controls.bytes, start, start + this.word(index, CONTROL_LENGTH));
  }

  pathAt(index: number): Path {
    const { bytes } = this.controls;
    const [name, control] = [index * NAME_SIZE, index * CONTROL_SIZE];
    const isIpv6 = this.isIpv6At(index);
    const device = control + (isIpv6 ? IPV6_INTERFACE : IPV4_INTERFACE);
    // A reply takes whichever interface the routing table says, but a link-local address has only its own.
    if (!isIpv6 || (bytes.readUInt16BE(control + IPV6_LOCAL) & LINK_LOCAL_MASK) !== LINK_LOCAL)
      bytes.fill(0, device, device + 4);
    // The local address is the first of the control messages.
    const end = control + spaceOf(bytes, control);
    bytes.fill(0, control + (bytes[control] as number), end);
    return {
      peer: this.names.bytes.toString("latin1", name, name + this.word(index, NAME_LENGTH)),
      local: bytes.toString("latin1", control, end),
    };
  }

  peerAt(index: number): IpAddress {
    return decodeSockaddr(this.names.bytes, index * NAME_SIZE) as IpAddress;
  }

  localIpAt(index: number): string {
    const { bytes } = this.controls;
    const at = index * CONTROL_SIZE;
    return this.isIpv6At(index) ? readIpv6(bytes, at + IPV6_LOCAL) : readIpv4(bytes, at + IPV4_LOCAL);
  }

  repeats(index: number, length: number): boolean {
    const { ints } = this.names;
    const words = NAME_SIZE / 4;
    const end = index * words + this.word(index, NAME_LENGTH) / 4;
    for (let word = index * words; word < end; word++) if (ints[word] !== ints[word - words]) return false;
    const { bytes } = this.slots;
    for (let at = index * SLOT_SIZE + 1; at <= index * SLOT_SIZE + length; at++)
      if (bytes[at] !== bytes[at - SLOT_SIZE]) return false;
    return this.lengthAt(index) > length;
  }

  forward(socket: number, first: number, end: number, path?: Path): number {
    let sent = 0;
    // Those that have the same ECN marks go in one call.
    for (let from = first, to = from + 1; from < end; from = to++) {
      const ecn = this.ecnAt(from);
      while (to < end && this.ecnAt(to) === ecn) to++;
      sent += Math.max(0, this.sendSlots(socket, from, to, path, ecn));
    }
    return sent;
  }

  send(socket: number, bytes: Uint8Array, path?: Path, ecn = 0): number {
    const index = BATCH - 1;
    this.bytesAt(index).set(bytes);
    this.incoming.headers.ints[index * MESSAGE_WORDS + RECEIVED] = bytes.length;
    const result = this.sendSlots(socket, index, BATCH, path, ecn);
    return result === -EAGAIN || result === -EMSGSIZE ? 0 : result;
  }

  /** The bytes that were sent, or the last error if none were. */
  private sendSlots(socket: number, first: number, end: number, path: Path | undefined, ecn: number): number {
    const messages = path ? this.outgoing : this.connected;
    const control = this.replyControl.bytes;
    const nameLength = path ? this.replyName.bytes.write(path.peer, "latin1") : 0;
    const localLength = path ? control.write(path.local, "latin1") : 0;
    const controlLength = ecn === 0 ? localLength : writeEcn(control, localLength, ecn);
    for (let index = first; index < end; index++) {
      messages.vectors.ints[index * VECTOR_WORDS + VECTOR_LENGTH] = this.lengthAt(index);
      messages.setLengths(index, nameLength, controlLength);
    }
    let [sent, result] = [0, 0];
    // A datagram that cannot go, being too large say, is skipped.
    for (let next = first; next < end && result !== -EAGAIN; next += Math.max(result, 1)) {
      const headers = (messages.headers.pointer + next * MESSAGE_WORDS * 4) as NativeMemory["pointer"];
      result = checked(libc.sendmmsg(socket, headers, end - next, 0));
      for (let index = next; index < next + result; index++) sent += this.lengthAt(index);
    }
    return sent === 0 && result < 0 ? result : sent;
  }

  private word(index: number, field: number): number {
    return this.incoming.headers.ints[index * MESSAGE_WORDS + field] as number;
  }

  private isIpv6At(index: number): boolean {
    return this.controls.bytes[index * CONTROL_SIZE + LEVEL] === IPPROTO_IPV6;
  }
}
