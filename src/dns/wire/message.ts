// Parses as much of a DNS message (RFC 1035, section 4.1) as a relay needs. Record data stays opaque and compression
// pointers are not followed, so any record type passes and parsing takes linear time.
import packet from "dns-packet";
import { readIpv4, readIpv6 } from "../../address/ip.ts";

export const HEADER_LENGTH = 12;
export const COUNT_OFFSET = { questions: 4, answers: 6, authorities: 8, additionals: 10 };
export const MAX_MESSAGE_BYTES = 65_535;
/** The largest UDP payload that fits IPv6's minimum MTU unfragmented. */
export const EDNS_PAYLOAD_SIZE = 1232;
export const TYPE = {
  A: 1,
  NS: 2,
  CNAME: 5,
  SOA: 6,
  AAAA: 28,
  DNAME: 39,
  OPT: 41,
  DS: 43,
  DNSKEY: 48,
  SVCB: 64,
  HTTPS: 65,
  IXFR: 251,
  AXFR: 252,
  ANY: 255,
};
export const RCODE = { NOERROR: 0, FORMERR: 1, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, BADVERS: 16 };
export const RESPONSE_FLAG = 0x8000;
export const OPCODE_MASK = 0x7800;
export const RCODE_MASK = 0xf;
export const POINTER_TAG = 0xc0;
export const MAX_LABEL_LENGTH = 63;
export const MAX_NAME_BYTES = 255;
/** A record's name is followed by its type, class, TTL and data length, at offsets 0, 2, 4 and 8. */
export const FIXED_FIELDS_LENGTH = 10;

const CUT_OFF = "it ends too early";

export interface DnsQuestion {
  /** The name is lower-case, has no final dot, and has unusual bytes escaped as `\DDD`. The root is `.`. */
  name: string;
  type: number;
  class: number;
  end: number;
}

export interface RecordPosition {
  /** The offsets of the record's name, of its data, and of whatever comes next. */
  start: number;
  data: number;
  end: number;
  /** How many records come after it. */
  following: number;
}

export interface DnsMessage {
  bytes: Buffer;
  flags: number;
  question: DnsQuestion;
  /** The fields of the OPT record (RFC 6891, section 6.1). */
  edns?: { payloadSize: number; version: number; flags: number } & RecordPosition;
  /** The addresses in the A and AAAA answers. */
  addresses: string[];
}

/** Parses a message that has one question. For anything else, returns the reason as a string. */
export function readMessage(bytes: Buffer): DnsMessage | string {
  const question = readQuestion(bytes);
  if (typeof question === "string") return question;
  const message: DnsMessage = { bytes, flags: flagsOf(bytes), question, addresses: [] };
  const answers = bytes.readUInt16BE(COUNT_OFFSET.answers);
  const records =
    answers + bytes.readUInt16BE(COUNT_OFFSET.authorities) + bytes.readUInt16BE(COUNT_OFFSET.additionals);
  for (let index = 0, at = question.end; index < records; index++) {
    const start = at;
    const fields = skipName(bytes, start);
    const data = fields + FIXED_FIELDS_LENGTH;
    if (data > bytes.length) return CUT_OFF;
    const type = bytes.readUInt16BE(fields);
    const length = bytes.readUInt16BE(data - 2);
    at = data + length;
    if (at > bytes.length) return CUT_OFF;
    if (type === TYPE.OPT) {
      if (message.edns) return "it has two OPT records";
      message.edns = {
        payloadSize: bytes.readUInt16BE(fields + 2),
        version: bytes.readUInt8(fields + 5),
        flags: bytes.readUInt16BE(fields + 6),
        start,
        data,
        end: at,
        following: records - index - 1,
      };
    } else if (index >= answers) continue;
    if (type === TYPE.A && length === 4) message.addresses.push(readIpv4(bytes, data));
    if (type === TYPE.AAAA && length === 16) message.addresses.push(readIpv6(bytes, data));
  }
  return message;
}

export function flagsOf(bytes: Buffer): number {
  return bytes.length < HEADER_LENGTH ? 0 : bytes.readUInt16BE(2);
}

export function rcodeOf(bytes: Buffer): number {
  return flagsOf(bytes) & RCODE_MASK;
}

export function idOf(bytes: Buffer): number {
  return bytes.readUInt16BE(0);
}

export function withId(bytes: Buffer, id: number): Buffer {
  const copy = Buffer.from(bytes);
  copy.writeUInt16BE(id);
  return copy;
}

export function isTruncated(bytes: Buffer): boolean {
  return (flagsOf(bytes) & packet.TRUNCATED_RESPONSE) !== 0;
}

/** Whether `reply` is a response with the id and the question of `query` (RFC 5452, section 9.1). */
export function isReplyTo(reply: Buffer, query: Buffer): boolean {
  if (!(flagsOf(reply) & RESPONSE_FLAG) || idOf(reply) !== idOf(query)) return false;
  // A server may leave the question out of an error, or of a truncated reply.
  if (reply.readUInt16BE(COUNT_OFFSET.questions) === 0)
    return rcodeOf(reply) !== RCODE.NOERROR || isTruncated(reply);
  const [answered, asked] = [readQuestion(reply), readQuestion(query)];
  if (typeof answered === "string" || typeof asked === "string") return false;
  return questionKey(answered) === questionKey(asked);
}

export function questionKey({ name, type, class: klass }: DnsQuestion): string {
  return `${name} ${type} ${klass}`;
}

function readQuestion(bytes: Buffer): DnsQuestion | string {
  if (bytes.length < HEADER_LENGTH) return "it is shorter than a header";
  const questions = bytes.readUInt16BE(COUNT_OFFSET.questions);
  if (questions !== 1) return `it has ${questions} questions, not one`;
  const labels: string[] = [];
  let at = HEADER_LENGTH;
  for (let length = bytes[at]; length; length = bytes[at]) {
    if (length > MAX_LABEL_LENGTH) return "its name is compressed, or has a label of over 63 bytes";
    labels.push(bytes.toString("latin1", at + 1, at + 1 + length));
    at += 1 + length;
    if (at - HEADER_LENGTH >= MAX_NAME_BYTES) return "its name is over 255 bytes long";
  }
  const end = at + 5;
  if (end > bytes.length) return CUT_OFF;
  const name = joinLabels(labels);
  return { name, type: bytes.readUInt16BE(at + 1), class: bytes.readUInt16BE(at + 3), end };
}

export function joinLabels(labels: readonly string[]): string {
  const escaped = labels.map((label) => label.replace(/[^\w*-]/g, escapeByte));
  return escaped.join(".").toLowerCase() || ".";
}

function escapeByte(character: string): string {
  return `\\${String(character.charCodeAt(0)).padStart(3, "0")}`;
}

/** Returns the offset after a name, which may be past the end of a truncated message. */
function skipName(bytes: Buffer, from: number): number {
  let at = from;
  for (let length = bytes[at]; length; length = bytes[at]) {
    if (length >= POINTER_TAG) return at + 2;
    at += 1 + length;
  }
  return at + 1;
}
