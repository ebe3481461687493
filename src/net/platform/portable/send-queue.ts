// Measures a TCP socket's send queue in the kernel. `node:net` has no call for that, but Linux lists it in /proc.
import { existsSync, readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { endianness } from "node:os";
import { readIpv4, readIpv6 } from "../../../address/ip.ts";
import { formatAddress } from "../../../address/socket-address.ts";
import { parseNodeAddress } from "../node-socket.ts";

const TABLES = ["/proc/net/tcp", "/proc/net/tcp6"];
/** Captures the local and remote addresses and tx_queue, in rows where that is not zero. */
const ROW = /^ *\d+: (\w+):(\w+) (\w+):(\w+) \w+ (?!0{8})(\w+):/gm;
/** Reading the tables is slow, so the result is cached for this multiple of the CPU time that it took. */
const CACHE_FACTOR = 10;

// Without the tables, the queue is assumed to hold up to 4 MiB, and to be acknowledged at 2 Mbit/s plus a second.
const ASSUMED_BYTES_PER_MS = 250;
const ASSUMED_DELAY_MS = 1000;
const ASSUMED_CAPACITY = 4 * 1024 * 1024;

type SocketEnds = Pick<Socket, "localAddress" | "localPort" | "remoteAddress" | "remotePort">;

/** The TABLES that exist on this system. */
let tables: string[] | undefined;
let queues = new Map<string, number>();
let readAt = -Infinity;
let nextReadAt = 0;

export class SendQueue {
  /** An upper bound on the queue's length. */
  private bytes = 0;
  private writtenAt = 0;
  /** When the queue will be empty, at the assumed rate. */
  private emptyAt = 0;

  recordWrite(count: number): void {
    const now = performance.now();
    this.bytes += count;
    this.writtenAt = now;
    this.emptyAt = Math.min(
      Math.max(this.emptyAt, now) + count / ASSUMED_BYTES_PER_MS,
      now + ASSUMED_CAPACITY / ASSUMED_BYTES_PER_MS,
    );
  }

  /** Returns an upper bound on the unacknowledged bytes, or an estimate on a system without the tables. */
  measure(socket: SocketEnds, maxAgeMs = Infinity): number {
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
    const text = paths.map((path) => readFileSync(path, "latin1")).join("");
    queues = new Map(Array.from(text.matchAll(ROW), readRow));
    // The age counts from the end of the read, or a slow read would be stale at once.
    readAt = performance.now();
  } catch {
    // Reading needs a free descriptor; the last figures stand without one.
  }
  const { user, system } = process.cpuUsage(before);
  nextReadAt = now + (CACHE_FACTOR * (user + system)) / 1000;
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

function keyOf({ localAddress, localPort, remoteAddress, remotePort }: SocketEnds): string {
  return [parseNodeAddress(localAddress, localPort), parseNodeAddress(remoteAddress, remotePort)]
    .map(formatAddress)
    .join(" ");
}
