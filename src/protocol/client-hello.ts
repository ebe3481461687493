// Parses the TLS ClientHello (RFC 8446, section 4.1.2), which may span several records (section 5.1).
import {
  type Incomplete,
  type Invalid,
  incomplete,
  latin1,
  malformed,
  oversized,
  uint16,
  utf8,
} from "./bytes.ts";

/** The limit on the message's body. */
export const MAX_HELLO_LENGTH = 64 * 1024;
/** The limit including record headers, which a client could multiply by sending tiny records. */
const MAX_WIRE_LENGTH = 2 * MAX_HELLO_LENGTH;

/** TLSPlaintext: type (1 byte), legacy_record_version (2), length (2). */
const RECORD_HEADER = 5;
/** Handshake: msg_type (1 byte), length (3). */
const MESSAGE_HEADER = 4;
const CONTENT_HANDSHAKE = 22;
const VERSION_MAJOR = 3;
const MESSAGE_CLIENT_HELLO = 1;
const VERSION_AND_RANDOM = 34;
const EXTENSION_SERVER_NAME = 0;
const EXTENSION_ALPN = 16;
const NAME_TYPE_HOST = 0;
const MAX_PROTOCOLS = 32;

export interface Hello {
  status: "complete";
  /** The server name as sent. With Encrypted Client Hello, this is the outer name. */
  name: string | undefined;
  alpn: string[];
}

type HelloResult = Hello | { status: "not_tls" } | Incomplete | Invalid;

export function startsTls(bytes: Uint8Array, length: number): boolean {
  return length > 0 && bytes[0] === CONTENT_HANDSHAKE;
}

/** As `startsTls`, but also checks the major version once it has arrived. */
export function mayBeTls(bytes: Uint8Array, length: number): boolean {
  return startsTls(bytes, length) && (length === 1 || bytes[1] === VERSION_MAJOR);
}

/** Reads a hello from the first `length` bytes of a stream. Whatever follows it is ignored. */
export function parseClientHello(bytes: Uint8Array, length: number): HelloResult {
  if (length > 0 && !mayBeTls(bytes, length)) return { status: "not_tls" };
  // Nearly every hello fits in its first record, and is parsed in place.
  if (length >= RECORD_HEADER + MESSAGE_HEADER) {
    const end = RECORD_HEADER + MESSAGE_HEADER + bodyLength(bytes, RECORD_HEADER);
    if (end <= length && end <= RECORD_HEADER + uint16(bytes, 3)) {
      return parseHelloMessage(bytes, RECORD_HEADER, end);
    }
  }
  return reassemble(bytes, length);
}

function reassemble(bytes: Uint8Array, available: number): HelloResult {
  // Bytes past the limit are ignored, so that the outcome does not depend on how they were split into reads.
  const length = Math.min(available, MAX_WIRE_LENGTH);
  const message = Buffer.allocUnsafe(length);
  let filled = 0;
  let missing = 1;
  for (let at = 0; at + RECORD_HEADER <= length; ) {
    if (bytes[at] !== CONTENT_HANDSHAKE || bytes[at + 1] !== VERSION_MAJOR) {
      return malformed("another kind of record interrupts the hello");
    }
    const start = at + RECORD_HEADER;
    at = start + uint16(bytes, at + 3);
    if (at === start) return malformed("the hello has an empty record");
    const fragment = bytes.subarray(start, Math.min(at, length));
    message.set(fragment, filled);
    filled += fragment.length;

    const result = parseHelloMessage(message, 0, filled);
    if (result.status !== "incomplete") return result;
    missing = result.needed - filled;
  }
  if (length + missing > MAX_WIRE_LENGTH)
    return oversized(`the hello's records take over ${MAX_WIRE_LENGTH} bytes`);
  return incomplete(length + missing);
}

/** Parses the handshake message at `start`, which has no record framing. `limit` is the end of the available bytes. */
export function parseHelloMessage(
  bytes: Uint8Array,
  start: number,
  limit: number,
): Hello | Incomplete | Invalid {
  if (limit > start && bytes[start] !== MESSAGE_CLIENT_HELLO)
    return malformed("the first message is not a hello");
  const body = start + MESSAGE_HEADER;
  if (limit < body) return incomplete(body);
  const size = bodyLength(bytes, start);
  if (size > MAX_HELLO_LENGTH)
    return oversized(`the hello is ${size} bytes, over the limit of ${MAX_HELLO_LENGTH}`);
  const end = body + size;
  if (limit < end) return incomplete(end);

  let at = skipVector(bytes, body + VERSION_AND_RANDOM, 1, end); // legacy_session_id
  at = skipVector(bytes, at, 2, end); // cipher_suites
  at = skipVector(bytes, at, 1, end); // legacy_compression_methods
  const hello: Hello = { status: "complete", name: undefined, alpn: [] };
  if (at === end) return hello; // Before TLS 1.3, extensions are optional.
  if (skipVector(bytes, at, 2, end) !== end) return malformed("the hello's lengths do not add up");

  // Extension: extension_type (2 bytes), then the vector extension_data.
  for (at += 2; at < end; ) {
    const next = skipVector(bytes, at + 2, 2, end);
    if (next > end) return malformed("an extension overruns the hello");
    const type = uint16(bytes, at);
    if (type === EXTENSION_SERVER_NAME && !readSni(bytes, at + 4, next, hello)) {
      return malformed("the server name extension is invalid or repeated");
    }
    if (type === EXTENSION_ALPN && !readAlpn(bytes, at + 4, next, hello)) {
      return malformed("the ALPN extension is invalid or repeated");
    }
    at = next;
  }
  return hello;
}

function bodyLength(bytes: Uint8Array, message: number): number {
  return ((bytes[message + 1] as number) << 16) | uint16(bytes, message + 2);
}

/** Skips a vector whose length takes `prefix` bytes. The result is past `end` if the vector does not fit. */
function skipVector(bytes: Uint8Array, at: number, prefix: 1 | 2, end: number): number {
  if (at + prefix > end) return end + 1;
  return at + prefix + (prefix === 1 ? (bytes[at] as number) : uint16(bytes, at));
}

/** Reads a ServerNameList (RFC 6066, section 3). A second name is invalid, since the backend might use that one. */
function readSni(bytes: Uint8Array, start: number, end: number, hello: Hello): boolean {
  if (skipVector(bytes, start, 2, end) !== end) return false;
  for (let at = start + 2; at < end; ) {
    const next = skipVector(bytes, at + 1, 2, end);
    if (next > end) return false;
    if (bytes[at] === NAME_TYPE_HOST) {
      if (hello.name !== undefined) return false;
      hello.name = utf8(bytes, at + 3, next);
    }
    at = next;
  }
  return true;
}

/** Reads a ProtocolNameList (RFC 7301, section 3.1). */
function readAlpn(bytes: Uint8Array, start: number, end: number, hello: Hello): boolean {
  if (hello.alpn.length > 0 || skipVector(bytes, start, 2, end) !== end) return false;
  for (let at = start + 2; at < end; ) {
    const next = skipVector(bytes, at, 1, end);
    if (next > end || next === at + 1) return false;
    if (hello.alpn.length < MAX_PROTOCOLS) hello.alpn.push(latin1(bytes, at + 1, next));
    at = next;
  }
  return true;
}
