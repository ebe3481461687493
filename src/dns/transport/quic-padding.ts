// DNS over QUIC requires padding, which hides a name's length, and forbids edns-tcp-keepalive (RFC 9250, sections 5.4
// and 5.5.2). Both are EDNS options that concern one hop, so neither is passed on in either direction.
import packet from "dns-packet";
import {
  COUNT_OFFSET,
  EDNS_PAYLOAD_SIZE,
  HEADER_LENGTH,
  type RecordPosition,
  readMessage,
} from "../wire/message.ts";

const OPTION = { TCP_KEEPALIVE: 11, PADDING: 12 };
/** An option starts with its code and the length of its data. */
const OPTION_HEADER_LENGTH = 4;
/** RFC 8467, section 4.1. */
const BLOCK_LENGTH = 128;
/** An OPT record with no options, and the usual payload size. */
const EMPTY_OPT = packet
  .encode({
    additionals: [{ type: "OPT", name: ".", udpPayloadSize: EDNS_PAYLOAD_SIZE } as packet.OptAnswer],
  })
  .subarray(HEADER_LENGTH);

/** Pads a query to a whole number of blocks. One that may be signed is not padded, as that would break the signature. */
export function padQuery(query: Buffer): Buffer {
  const message = readMessage(query);
  if (typeof message === "string") return query;
  const { edns, question } = message;
  if (!edns) {
    const hasRecords = query.subarray(COUNT_OFFSET.answers, HEADER_LENGTH).some((byte) => byte > 0);
    if (hasRecords) return query;
    return padQuery(withAdditionals(Buffer.concat([query.subarray(0, question.end), EMPTY_OPT]), 1));
  }
  if (edns.following > 0) return withOptions(query, edns, optionsExcept(query, edns, [OPTION.TCP_KEEPALIVE]));
  const options = optionsExcept(query, edns, Object.values(OPTION));
  const unpadded = edns.data + options.length + OPTION_HEADER_LENGTH;
  const fill = Math.ceil(unpadded / BLOCK_LENGTH) * BLOCK_LENGTH - unpadded;
  const padding = Buffer.alloc(OPTION_HEADER_LENGTH + fill);
  padding.writeUInt16BE(OPTION.PADDING, 0);
  padding.writeUInt16BE(fill, 2);
  return withOptions(query.subarray(0, edns.end), edns, Buffer.concat([options, padding]));
}

/** Removes what `padQuery` brought about. `query` is the client's own. */
export function unpadReply(reply: Buffer, query: Buffer): Buffer {
  const [answered, asked] = [readMessage(reply), readMessage(query)];
  if (typeof answered === "string" || typeof asked === "string" || !answered.edns) return reply;
  const { edns } = answered;
  if (!asked.edns) {
    // Any records after it go too, since moving them would break their compression pointers.
    const additionals = reply.readUInt16BE(COUNT_OFFSET.additionals) - 1 - edns.following;
    return additionals < 0 ? reply : withAdditionals(reply.subarray(0, edns.start), additionals);
  }
  if (edns.following > 0) return reply;
  return withOptions(reply, edns, optionsExcept(reply, edns, Object.values(OPTION)));
}

/** An option that is cut off is left out too. */
function optionsExcept(bytes: Buffer, { data, end }: RecordPosition, codes: number[]): Buffer {
  const kept: Buffer[] = [];
  for (let at = data; at + OPTION_HEADER_LENGTH <= end; ) {
    const next = at + OPTION_HEADER_LENGTH + bytes.readUInt16BE(at + 2);
    if (next <= end && !codes.includes(bytes.readUInt16BE(at))) kept.push(bytes.subarray(at, next));
    at = next;
  }
  return Buffer.concat(kept);
}

function withOptions(bytes: Buffer, { data, end }: RecordPosition, options: Buffer): Buffer {
  const copy = Buffer.concat([bytes.subarray(0, data), options, bytes.subarray(end)]);
  copy.writeUInt16BE(options.length, data - 2);
  return copy;
}

function withAdditionals(bytes: Buffer, count: number): Buffer {
  const copy = Buffer.from(bytes);
  copy.writeUInt16BE(count, COUNT_OFFSET.additionals);
  return copy;
}
