import { type Incomplete, type Invalid, incomplete, malformed, oversized } from "../bytes.ts";
import { type Hello, MAX_HELLO_LENGTH, parseHelloMessage } from "../client-hello.ts";
import { Cursor, type LongHeader, parseLongHeader } from "./header.ts";
import { decryptInitial, deriveInitialKeys, type InitialKeys } from "./initial.ts";

// Frame types (RFC 9000, section 19).
const PADDING = 0;
const PING = 1;
const ACK = 2;
const ACK_WITH_ECN = 3;
const CRYPTO = 6;
const MAX_STREAM_LENGTH = 4 + MAX_HELLO_LENGTH;
const INITIAL_CAPACITY = 2048;

/** Reassembles a hello from the CRYPTO frames of a client's Initial packets, which may arrive in any order. */
export class HelloReader {
  private readonly keys: InitialKeys;
  private stream = Buffer.alloc(0);
  /** Holds a 1 for each byte of `stream` that has arrived. */
  private received = Buffer.alloc(0);

  constructor(readonly first: LongHeader) {
    this.keys = deriveInitialKeys(first, "client");
  }

  /** The bytes of memory that the reader holds. */
  get size(): number {
    return 2 * this.stream.length;
  }

  /** Whether the first packet can be decrypted, so that this is really QUIC. */
  isAuthentic(datagram: Buffer): boolean {
    return decryptInitial(datagram, this.first, this.keys) !== undefined;
  }

  read(datagram: Buffer): Hello | Incomplete | Invalid {
    for (let header = parseLongHeader(datagram, 0); header; header = parseLongHeader(datagram, header.end)) {
      const frames = header.type === "initial" ? decryptInitial(datagram, header, this.keys) : undefined;
      const error = frames && this.readFrames(frames);
      if (error) return error;
    }
    const gap = this.received.indexOf(0);
    return gap === 0 ? incomplete(1) : parseHelloMessage(this.stream, 0, gap < 0 ? this.stream.length : gap);
  }

  private readFrames(frames: Buffer): Invalid | undefined {
    const cursor = new Cursor(frames, 0);
    while (cursor.at < frames.length) {
      const type = cursor.varint();
      if (type === CRYPTO) {
        const offset = cursor.varint();
        const data = cursor.take(cursor.varint());
        const error = data ? this.store(offset, data) : malformed("a CRYPTO frame overruns its packet");
        if (error) return error;
      } else if (type === ACK || type === ACK_WITH_ECN) {
        cursor.varint(); // Largest Acknowledged
        cursor.varint(); // ACK Delay
        // ACK Range Count says how many pairs follow the First ACK Range. Three ECN counts may come last.
        let fields = 1 + 2 * cursor.varint() + (type === ACK_WITH_ECN ? 3 : 0);
        while (fields-- > 0 && cursor.at < frames.length) cursor.varint();
      } else if (type !== PADDING && type !== PING)
        return malformed("an Initial packet holds a frame that has no place before the hello");
    }
    return undefined;
  }

  private store(offset: number, data: Buffer): Invalid | undefined {
    const end = offset + data.length;
    if (end > MAX_STREAM_LENGTH) return oversized(`the hello is over the limit of ${MAX_HELLO_LENGTH} bytes`);
    if (end > this.stream.length) {
      const length = Math.min(MAX_STREAM_LENGTH, Math.max(INITIAL_CAPACITY, end, 2 * this.stream.length));
      this.stream = Buffer.concat([this.stream], length);
      this.received = Buffer.concat([this.received], length);
    }
    // Overlapping frames must agree, or the backend might read a different hello.
    if (data.some((byte, index) => this.received[offset + index] && this.stream[offset + index] !== byte)) {
      return malformed("two CRYPTO frames disagree");
    }
    data.copy(this.stream, offset);
    this.received.fill(1, offset, end);
    return undefined;
  }
}
