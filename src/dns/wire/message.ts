// Reads DNS messages (RFC 1035, section 4.1) no deeper than a relay needs. Record data stays opaque and
// compression pointers are never followed, so every type passes and the work is linear in the length.
import packet from "dns-packet";
import { readIpv4, readIpv6 } from "../../address/ip.ts";

export const HEADER_LENGTH = 12;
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
/** Type, class, TTL and the length of the data. */
export const FIXED_FIELDS_LENGTH = 10;

const CUT_OFF = "it ends too early";

export interface DnsQuestion {
  /** Lower-case, without a final dot, and with odd bytes as `\DDD`, so it is safe to print. The root is `.`. */
  name: string;
  type: number;
  class: number;
  /** Where it ends in the message. */
  end: number;
}

/** RFC 6891, section 6.1. */
export interface Edns {
  payloadSize: number;
  version: number;
  flags: number;
}

export interface DnsMessage {
  bytes: Buffer;
  flags: number;
  question: DnsQuestion;
  edns?: Edns;
  /** Those of the A and AAAA answers. */
  addresses: string[];
}

/** A string says why the bytes are not a message with one question. */
export function readMessage(bytes: Buffer): DnsMessage | string {
  const question = readQuestion(bytes);
  if (typeof question === "string") return question;
  const message: DnsMessage = { bytes, flags: flagsOf(bytes), question, addresses: [] };
  const answers = bytes.readUInt16BE(6);
  const records = answers + bytes.readUInt16BE(8) + bytes.readUInt16BE(10);
  for (let index = 0, at = question.end; index < records; index++) {
    const fields = skipName(bytes, at);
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
      };
    } else if (index >= answers) continue;
    if (type === TYPE.A && length === 4) message.addresses.push(readIpv4(bytes, data));
    if (type === TYPE.AAAA && length === 16) message.addresses.push(readIpv6(bytes, data));
  }
  return message;
}

/** Zero for what is too short to have any. */
export function flagsOf(bytes: Buffer): number {
  return bytes.length < HEADER_LENGTH ? 0 : bytes.readUInt16BE(2);
}

export function isTruncated(bytes: Buffer): boolean {
  return (flagsOf(bytes) & packet.TRUNCATED_RESPONSE) !== 0;
}

/** Whether `reply` is a response with the id and the question of `query` (RFC 5452, section 9.1). */
export function isReplyTo(reply: Buffer, query: Buffer): boolean {
  if (!(flagsOf(reply) & RESPONSE_FLAG) || reply.readUInt16BE(0) !== query.readUInt16BE(0)) return false;
  // A server may leave the question out of an error, or of a truncated reply.
  if (reply.readUInt16BE(4) === 0) return (flagsOf(reply) & RCODE_MASK) !== 0 || isTruncated(reply);
  const [answered, asked] = [readQuestion(reply), readQuestion(query)];
  return (
    typeof answered !== "string" && typeof asked !== "string" && questionKey(answered) === questionKey(asked)
  );
}

export function questionKey({ name, type, class: klass }: DnsQuestion): string {
  return `${name} ${type} ${klass}`;
}

function readQuestion(bytes: Buffer): DnsQuestion | string {
  if (bytes.length < HEADER_LENGTH) return "it is shorter than a header";
  const questions = bytes.readUInt16BE(4);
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

/** A name as a Question has it, from labels that were read as Latin-1. */
export function joinLabels(labels: readonly string[]): string {
  const escaped = labels.map((label) => label.replace(/[^\w*-]/g, escapeByte));
  return escaped.join(".").toLowerCase() || ".";
}

function escapeByte(character: string): string {
  return `\\${String(character.charCodeAt(0)).padStart(3, "0")}`;
}

/** May return an offset past the end. */
function skipName(bytes: Buffer, from: number): number {
  let at = from;
  for (let length = bytes[at]; length; length = bytes[at]) {
    if (length >= POINTER_TAG) return at + 2;
    at += 1 + length;
  }
  return at + 1;
}
