// What the kernel still holds of the bytes written to a TCP socket. `node:net` cannot ask, but Linux lists it.
import { existsSync, readFileSync } from "node:fs";
import { endianness } from "node:os";
import { readIpv4, readIpv6 } from "../../../address/ip.ts";
import { formatAddress } from "../../../address/socket-address.ts";
import { addressOf } from "./address.ts";

const TABLES = ["/proc/net/tcp", "/proc/net/tcp6"];
/** The local and remote addresses, and the length of the send queue. */
const ROW = /^ *\d+: (\w+):(\w+) (\w+):(\w+) \w+ (?!0{8})(\w+):/gm;
/** A read of the tables is slow, so it is cached for this many times its cost, unless `maxAgeMs` is less. */
const REST_FACTOR = 10;

// Without the tables, a peer is taken to be done within a second of taking its bytes at a modest rate.
const ASSUMED_BYTES_PER_MS = 250;
const ASSUMED_DELAY_MS = 1000;
const ASSUMED_CAPACITY = 4 * 1024 * 1024;

export interface Addresses {
  localAddress?: string;
  localPort?: number;
  remoteAddress?: string;
  remotePort?: number;
}

/** Those of TABLES that this system has. */
let tables: string[] | undefined;
let queues = new Map<string, number>();
let readAt = Number.NEGATIVE_INFINITY;
let nextReadAt = 0;

/** Follows the send queue of one socket. */
export class SendQueue {
  /** An upper bound, as of the last write or look. */
  private bytes = 0;
  private writtenAt = 0;
  /** When the queue will be empty, at the assumed rate. */
  private emptyAt = 0;

  noteWritten(count: number): void {
    const now = performance.now();
    this.bytes += count;
    this.writtenAt = now;
    this.emptyAt = Math.min(
      Math.max(this.emptyAt, now) + count / ASSUMED_BYTES_PER_MS,
      now + ASSUMED_CAPACITY / ASSUMED_BYTES_PER_MS,
    );
  }

  /** At least as many bytes as the peer has yet to acknowledge, where the system lists them. Elsewhere an estimate. */
  measure(socket: Addresses, maxAgeMs = Number.POSITIVE_INFINITY): number {
    if (this.bytes === 0) return 0;
    const now = performance.now();
    tables ??= TABLES.filter((path) => existsSync(path));
    if (tables.length === 0)
      return Math.max(0, Math.ceil((this.emptyAt + ASSUMED_DELAY_MS - now) * ASSUMED_BYTES_PER_MS));
    if (now >= nextReadAt || now - readAt > maxAgeMs) readTables(tables, now);
    if (readAt > this.writtenAt) this.bytes = queues.get(keyOf(socket)) ?? 0;
    return this.bytes;
  }
}

function readTables(paths: string[], now: number): void {
  const before = process.cpuUsage();
  try {
    const text = paths.map((path) => readFileSync(path, "latin1"));
    queues = new Map(Array.from(text.join("").matchAll(ROW), readRow));
    // The cache's age counts from the end of the read. Otherwise a slow read would be stale at once, and repeated.
    readAt = performance.now();
  } catch {
    // Reading needs a free descriptor; the last figures stand without one.
  }
  const { user, system } = process.cpuUsage(before);
  nextReadAt = now + (REST_FACTOR * (user + system)) / 1000;
}

function readRow([, local = "", localPort, remote = "", remotePort, queue]: string[]): [string, number] {
  const key = keyOf({
    localAddress: readHexIp(local),
    localPort: Number(`0x${localPort}`),
    remoteAddress: readHexIp(remote),
    remotePort: Number(`0x${remotePort}`),
  });
  return [key, Number(`0x${queue}`)];
}

/** The tables print an address as 32-bit words in the machine's byte order. */
function readHexIp(hex: string): string {
  const bytes = Buffer.from(hex, "hex");
  if (endianness() === "LE") bytes.swap32();
  return bytes.length === 4 ? readIpv4(bytes, 0) : readIpv6(bytes, 0);
}

function keyOf({ localAddress, localPort, remoteAddress, remotePort }: Addresses): string {
  return [addressOf(localAddress, localPort), addressOf(remoteAddress, remotePort)]
    .map(formatAddress)
    .join(" ");
}
