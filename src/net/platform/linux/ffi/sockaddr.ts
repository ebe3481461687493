import { isIpv6, readIpv4, readIpv6, writeIp } from "../../../../address/ip.ts";
import type { SocketAddress } from "../../../../address/socket-address.ts";
import { zoneOf } from "../../../../address/zone.ts";
import { uint16 } from "../../../../protocol/bytes.ts";
import { AF_INET, AF_INET6, AF_UNIX, indexOfInterface, libc, NativeMemory, orErrno } from "./libc.ts";

const STORAGE_LENGTH = 128;
const IPV4_LENGTH = 16;
const IPV6_LENGTH = 28;
const UNIX_LENGTH = 110;
// Byte offsets in `sockaddr_in`, `sockaddr_in6` and `sockaddr_un`.
const PORT = 2;
const IPV4_ADDRESS = 4;
const IPV6_ADDRESS = 8;
const IPV6_SCOPE = 24;
const UNIX_PATH = 2;
/** An unknown name gets this index, so that the kernel reports a missing device. */
const NO_INTERFACE = 2 ** 31 - 1;

const UNIX_PEER: SocketAddress = { kind: "unix", path: "" };

export function familyOf(address: SocketAddress): number {
  return address.kind === "unix" ? AF_UNIX : isIpv6(address.ip) ? AF_INET6 : AF_INET;
}

/** A reusable `struct sockaddr_storage`. Most methods overwrite it. */
export class Sockaddr {
  readonly storage = new NativeMemory(STORAGE_LENGTH);
  private readonly length = new NativeMemory(4);

  /** Returns the `addrlen` argument for a call that fills in the address. */
  resetLength(): NativeMemory["pointer"] {
    this.length.ints[0] = STORAGE_LENGTH;
    return this.length.pointer;
  }

  /** Stores the address, and returns its length. A unix path that starts with `@` is abstract. */
  encode(address: SocketAddress): number {
    const { bytes, ints } = this.storage;
    const family = familyOf(address);
    ints.fill(0);
    bytes[0] = family;
    if (address.kind === "unix") {
      bytes.write(address.path, UNIX_PATH, UNIX_LENGTH - UNIX_PATH - 1);
      if (!address.path.startsWith("@")) return UNIX_LENGTH;
      bytes[UNIX_PATH] = 0;
      return UNIX_PATH + Buffer.byteLength(address.path);
    }
    bytes[PORT] = address.port >> 8;
    bytes[PORT + 1] = address.port;
    writeIp(address.ip, bytes, family === AF_INET ? IPV4_ADDRESS : IPV6_ADDRESS);
    if (family === AF_INET) return IPV4_LENGTH;
    const zone = zoneOf(address.ip) ?? address.clientZone;
    if (zone !== undefined) ints[IPV6_SCOPE / 4] = scopeOf(zone);
    return IPV6_LENGTH;
  }

  decode(): SocketAddress {
    return decodeSockaddr(this.storage.bytes, 0);
  }

  bind(socket: number, address: SocketAddress): number {
    return orErrno(libc.bind(socket, this.storage.pointer, this.encode(address)));
  }

  connect(socket: number, address: SocketAddress): number {
    return orErrno(libc.connect(socket, this.storage.pointer, this.encode(address)));
  }

  localAddressOf(socket: number): SocketAddress {
    libc.getsockname(socket, this.storage.pointer, this.resetLength());
    return this.decode();
  }
}

export function decodeSockaddr(bytes: Buffer, at: number): SocketAddress {
  if (bytes[at] === AF_UNIX) return UNIX_PEER;
  const port = uint16(bytes, at + PORT);
  if (bytes[at] === AF_INET) return { kind: "ip", ip: readIpv4(bytes, at + IPV4_ADDRESS), port };
  const ip = readIpv6(bytes, at + IPV6_ADDRESS);
  const scope = bytes.readUInt32LE(at + IPV6_SCOPE);
  return scope === 0 ? { kind: "ip", ip, port } : { kind: "ip", ip, port, clientZone: String(scope) };
}

/** The index is not cached, since a recreated interface gets a new one. */
function scopeOf(zone: string): number {
  return /^\d+$/.test(zone) ? Number(zone) : (indexOfInterface(zone) ?? NO_INTERFACE);
}
