import { type Incomplete, incomplete, type Malformed, malformed, type Oversized } from "../bytes.ts";
import { type Hello, MAX_HELLO_LENGTH, parseHelloMessage } from "../client-hello.ts";
import { Cursor, type LongHeader, parseLongHeader } from "./header.ts";
import { deriveKeys, type InitialKeys, openInitial } from "./initial.ts";

// RFC 9000, section 19.
const PADDING = 0;
const PING = 1;
const ACK = 2;
const ACK_WITH_ECN = 3;
const CRYPTO = 6;
const MAX_STREAM_LENGTH = 4 + MAX_HELLO_LENGTH;
const USUAL_LENGTH = 2048;

type Fault = Malformed | Oversized;

/** Puts a hello together from the CRYPTO frames of a client's Initial packets, which come in any order. */
export class HelloReader {
  readonly first: LongHeader;
  private readonly keys: InitialKeys;
  private stream = Buffer.alloc(0);
  /** 1 for each byte of the stream that has arrived. */
  private present = Buffer.alloc(0);

  constructor(first: LongHeader) {
    this.first = first;
    this.keys = deriveKeys(first, "client");
  }

  /** The memory that it holds. */
  get size(): number {
    return 2 * this.stream.length;
  }

  /** Whether the first packet can be decrypted, so that this is really QUIC. */
  isAuthentic(datagram: Buffer): boolean {
    return openInitial(datagram, this.first, this.keys) !== undefined;
  }

  read(datagram: Buffer): Hello | Incomplete | Fault {
    for (let header = parseLongHeader(datagram, 0); header; header = parseLongHeader(datagram, header.end)) {
      const frames = header.type === "initial" ? openInitial(datagram, header, this.keys) : undefined;
      if (!frames) continue;
      const fault = this.readFrames(frames);
      if (fault) return fault;
    }
    const gap = this.present.indexOf(0);
    return gap === 0 ? incomplete(1) : parseHelloMessage(this.stream, 0, gap < 0 ? this.stream.length : gap);
  }

  private readFrames(frames: Buffer): Fault | undefined {
    const cursor = new Cursor(frames, 0);
    while (cursor.at < frames.length) {
      const type = cursor.integer();
      if (type === CRYPTO) {
        const offset = cursor.integer();
        const data = cursor.take(cursor.integer());
        const fault = data ? this.store(offset, data) : malformed("a CRYPTO frame overruns its packet");
        if (fault) return fault;
      } else if (type === ACK || type === ACK_WITH_ECN) {
        cursor.integer(); // The largest packet number.
        cursor.integer(); // The delay.
        let fields = 1 + 2 * cursor.integer() + (type === ACK_WITH_ECN ? 3 : 0);
        while (fields-- > 0 && cursor.at < frames.length) cursor.integer();
      } else if (type !== PADDING && type !== PING)
        return malformed("an Initial packet holds a frame that has no place before the hello");
    }
    return undefined;
  }

  private store(offset: number, data: Buffer): Fault | undefined {
    const end = offset + data.length;
    if (end > MAX_STREAM_LENGTH)
      return { status: "oversized", why: `the hello is over the limit of ${MAX_HELLO_LENGTH} bytes` };
    if (end > this.stream.length) {
      const length = Math.min(MAX_STREAM_LENGTH, Math.max(USUAL_LENGTH, end, 2 * this.stream.length));
      this.stream = Buffer.concat([this.stream], length);
      this.present = Buffer.concat([this.present], length);
    }
    // The backend might believe the other version.
    if (data.some((byte, index) => this.present[offset + index] && this.stream[offset + index] !== byte)) {
      return malformed("two CRYPTO frames disagree");
    }
    data.copy(this.stream, offset);
    this.present.fill(1, offset, end);
    return undefined;
  }
}
