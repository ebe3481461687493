import packet, { type Answer } from "dns-packet";
import {
  COUNT_OFFSET,
  type DnsMessage,
  EDNS_PAYLOAD_SIZE,
  FIXED_FIELDS_LENGTH,
  flagsOf,
  HEADER_LENGTH,
  idOf,
  MAX_MESSAGE_BYTES,
  OPCODE_MASK,
  RCODE_MASK,
  rcodeOf,
} from "../wire/message.ts";
import { type DnsSections, writeRecord } from "../wire/records.ts";

const PLAIN_UDP_LENGTH = 512;
const ECHOED_FLAGS = OPCODE_MASK | packet.RECURSION_DESIRED | packet.CHECKING_DISABLED;

export interface ReplyParts extends Partial<DnsSections> {
  rcode: number;
  flags?: number;
}

/** Builds a reply that repeats the question byte for byte, as some clients check its case. Throws if it is too long. */
export function buildReply(query: DnsMessage, parts: ReplyParts): Buffer {
  const { bytes, question, edns } = query;
  const { rcode, flags = 0, answers = [], authorities = [], additionals = [] } = parts;
  const header = buildHeader(bytes, rcode, flags);
  header.writeUInt16BE(1, COUNT_OFFSET.questions);
  header.writeUInt16BE(answers.length, COUNT_OFFSET.answers);
  header.writeUInt16BE(authorities.length, COUNT_OFFSET.authorities);
  header.writeUInt16BE(additionals.length + (edns ? 1 : 0), COUNT_OFFSET.additionals);
  const unencoded = [...answers, ...authorities, ...additionals];
  const records = unencoded.map((record) => writeRecord(record, question.name));
  if (edns) records.push(optRecord(rcode, edns.flags & packet.DNSSEC_OK));
  const reply = Buffer.concat([header, bytes.subarray(HEADER_LENGTH, question.end), ...records]);
  if (reply.length > MAX_MESSAGE_BYTES) throw new Error("the answer is longer than a DNS message can be");
  return reply;
}

/** The header alone is the reply to an unreadable query. */
export function buildHeader(query: Buffer, rcode: number, flags = 0): Buffer {
  return packet.encode({
    type: "response",
    id: idOf(query),
    flags: (flagsOf(query) & ECHOED_FLAGS) | packet.RECURSION_AVAILABLE | flags | (rcode & RCODE_MASK),
  });
}

/** Builds a placeholder SOA (RFC 6303, section 3). Caches keep a negative answer for `minimum` seconds. */
export function soaData(minimum: number): Buffer {
  const timers = { refresh: 3600, retry: 1200, expire: 604_800, minimum };
  const data = { mname: "sni-edge.invalid", rname: "nobody.invalid", serial: 1, ...timers };
  return encodeRecord({ name: ".", type: "SOA", data }).subarray(1 + FIXED_FIELDS_LENGTH);
}

/** Truncates a reply that is too long for the client's datagrams, so that the client retries over TCP. */
export function fitDatagram(query: DnsMessage, reply: Buffer): Buffer {
  const limit = Math.min(Math.max(query.edns?.payloadSize ?? 0, PLAIN_UDP_LENGTH), EDNS_PAYLOAD_SIZE);
  if (reply.length <= limit) return reply;
  return buildReply(query, { rcode: rcodeOf(reply), flags: packet.TRUNCATED_RESPONSE });
}

function optRecord(rcode: number, flags: number): Buffer {
  return encodeRecord({
    type: "OPT",
    name: ".",
    udpPayloadSize: EDNS_PAYLOAD_SIZE,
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
