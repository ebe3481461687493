// The replies that the server makes itself.
import packet, { type Answer } from "dns-packet";
import {
  type DnsMessage,
  FIXED_FIELDS_LENGTH,
  flagsOf,
  HEADER_LENGTH,
  OPCODE_MASK,
  RCODE_MASK,
} from "../wire/message.ts";
import { type Sections, writeRecord } from "../wire/records.ts";

const PLAIN_UDP_LENGTH = 512;
/** What fits the smallest IPv6 link without fragments. */
const MAX_UDP_LENGTH = 1232;
const MAX_TCP_LENGTH = 65_535;
const ECHOED_FLAGS = OPCODE_MASK | packet.RECURSION_DESIRED | packet.CHECKING_DISABLED;

export interface ReplyParts extends Partial<Sections> {
  rcode: number;
  flags?: number;
}

/** Repeats the question byte for byte, since some clients check its capitals. Throws if the records do not fit. */
export function buildReply(query: DnsMessage, parts: ReplyParts): Buffer {
  const { bytes, question, edns } = query;
  const { rcode, flags = 0, answers = [], authorities = [], additionals = [] } = parts;
  const header = buildHeader(bytes, rcode, flags);
  header.writeUInt16BE(1, 4);
  header.writeUInt16BE(answers.length, 6);
  header.writeUInt16BE(authorities.length, 8);
  header.writeUInt16BE(additionals.length + (edns ? 1 : 0), 10);
  const records = [...answers, ...authorities, ...additionals].map((it) => writeRecord(it, question.name));
  if (edns) records.push(optRecord(rcode, edns.flags & packet.DNSSEC_OK));
  const reply = Buffer.concat([header, bytes.subarray(HEADER_LENGTH, question.end), ...records]);
  if (reply.length > MAX_TCP_LENGTH) throw new Error("the answer is longer than a DNS message can be");
  return reply;
}

/** Alone, it is the reply to a query that cannot be read. */
export function buildHeader(query: Buffer, rcode: number, flags = 0): Buffer {
  return packet.encode({
    type: "response",
    id: query.readUInt16BE(0),
    flags: (flagsOf(query) & ECHOED_FLAGS) | packet.RECURSION_AVAILABLE | flags | (rcode & RCODE_MASK),
  });
}

/** For a zone that no server holds (RFC 6303, section 3). An empty answer may be kept for `minimum` seconds. */
export function soaData(minimum: number): Buffer {
  const timers = { refresh: 3600, retry: 1200, expire: 604_800, minimum };
  const data = { mname: "sni-edge.invalid", rname: "nobody.invalid", serial: 1, ...timers };
  return encodeRecord({ name: ".", type: "SOA", data }).subarray(1 + FIXED_FIELDS_LENGTH);
}

/** The reply, or if it is too long for the client's datagrams, one that sends the client to TCP. */
export function fitDatagram(query: DnsMessage, reply: Buffer): Buffer {
  const limit = Math.min(Math.max(query.edns?.payloadSize ?? 0, PLAIN_UDP_LENGTH), MAX_UDP_LENGTH);
  if (reply.length <= limit) return reply;
  return buildReply(query, { rcode: flagsOf(reply) & RCODE_MASK, flags: packet.TRUNCATED_RESPONSE });
}

export function withId(message: Buffer, id: number): Buffer {
  const copy = Buffer.from(message);
  copy.writeUInt16BE(id);
  return copy;
}

function optRecord(rcode: number, flags: number): Buffer {
  return encodeRecord({
    type: "OPT",
    name: ".",
    udpPayloadSize: MAX_UDP_LENGTH,
    extendedRcode: rcode >> 4,
    ednsVersion: 0,
    flags,
    flag_do: flags !== 0,
    options: [],
  });
}

function encodeRecord(record: Answer): Buffer {
  return packet.encode({ answers: [record] }).subarray(HEADER_LENGTH);
}
