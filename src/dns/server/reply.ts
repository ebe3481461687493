// The replies that the server makes itself.
import packet, { type Answer } from "dns-packet";
import { isIpv6 } from "../../address/ip.ts";
import { flagsOf, HEADER_LENGTH, type Message, OPCODE_MASK, POINTER, RCODE_MASK } from "./message.ts";

const PLAIN_UDP_LENGTH = 512;
/** What fits the smallest IPv6 link without fragments. */
const MAX_UDP_LENGTH = 1232;
const ECHOED_FLAGS = OPCODE_MASK | packet.RECURSION_DESIRED | packet.CHECKING_DISABLED;
const NAME_OF_QUESTION = Buffer.of(POINTER, HEADER_LENGTH);

export interface ReplyParts {
  rcode: number;
  flags?: number;
  /** Made by `addressRecord`. */
  answers?: Buffer[];
}

/** Repeats the question byte for byte, since some clients check its capitals. */
export function buildReply(query: Message, { rcode, flags = 0, answers = [] }: ReplyParts): Buffer {
  const { bytes, question, edns } = query;
  const header = buildHeader(bytes, rcode, flags);
  header.writeUInt16BE(1, 4);
  header.writeUInt16BE(answers.length, 6);
  header.writeUInt16BE(edns ? 1 : 0, 10);
  const parts = [header, bytes.subarray(HEADER_LENGTH, question.end), ...answers];
  if (edns) parts.push(optRecord(rcode, edns.flags & packet.DNSSEC_OK));
  return Buffer.concat(parts);
}

/** Alone, it is the reply to a query that cannot be read. */
export function buildHeader(query: Buffer, rcode: number, flags = 0): Buffer {
  return packet.encode({
    type: "response",
    id: query.readUInt16BE(0),
    flags: (flagsOf(query) & ECHOED_FLAGS) | packet.RECURSION_AVAILABLE | flags | (rcode & RCODE_MASK),
  });
}

/** An A or AAAA record for whatever name was asked for. `ttl` is in seconds. */
export function addressRecord(ip: string, ttl: number): Buffer {
  const record = encodeRecord({ name: ".", type: isIpv6(ip) ? "AAAA" : "A", ttl, data: ip });
  return Buffer.concat([NAME_OF_QUESTION, record.subarray(1)]);
}

/** The reply, or if it is too long for the client's datagrams, one that sends the client to TCP. */
export function fitDatagram(query: Message, reply: Buffer): Buffer {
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
