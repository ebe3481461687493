// DNS over QUIC (RFC 9250).
import { encodeFrame, FrameReader } from "../wire/frames.ts";
import { isReplyTo, withId } from "../wire/message.ts";
import { type QuicProtocol, QuicProtocolError, quicStreamTransport } from "./quic-connection.ts";
import { padQuery, unpadReply } from "./quic-padding.ts";
import type { DnsPeer, Transport } from "./transport.ts";

/** The error codes are in section 4.3. */
const DOQ: QuicProtocol = {
  alpn: "doq",
  codes: { noError: 0n, protocolError: 2n, cancelled: 3n },
  reasons: new Map([
    [0n, "no reason given (DOQ_NO_ERROR)"],
    [1n, "an internal error (DOQ_INTERNAL_ERROR)"],
    [2n, "a protocol error (DOQ_PROTOCOL_ERROR)"],
    [3n, "the query was cancelled (DOQ_REQUEST_CANCELLED)"],
    [4n, "too much load (DOQ_EXCESSIVE_LOAD)"],
    [5n, "no reason given (DOQ_UNSPECIFIED_ERROR)"],
  ]),
  // The stream ends after the body, as section 4.2 requires.
  request: (query) => ({ body: encodeFrame(query) }),
  readReply: readOnlyFrame,
};

export function quicTransport(peer: DnsPeer): Transport {
  const streams = quicStreamTransport(peer, DOQ);
  return {
    async exchange(query, deadline) {
      // The stream tells whose reply it is, so the ID must be 0 (section 4.2.1).
      return unpadReply(await streams.exchange(padQuery(withId(query, 0)), deadline), query);
    },
  };
}

/** A stream must hold one whole reply, and nothing else (section 4.3.3). */
async function readOnlyFrame(chunks: AsyncIterable<Uint8Array>, query: Buffer): Promise<Buffer> {
  const frames = new FrameReader();
  let reply: Buffer | undefined;
  for await (const chunk of chunks) {
    frames.push(Buffer.from(chunk));
    reply ??= frames.next();
    if (reply && !frames.isEmpty) throw new QuicProtocolError("it sent more than one reply to a query");
  }
  if (!reply) throw new QuicProtocolError("it ended a stream without a whole reply");
  if (!isReplyTo(reply, query)) throw new QuicProtocolError("its reply has another ID or question");
  return reply;
}
