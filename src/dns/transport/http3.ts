// DNS over HTTPS (RFC 8484) on HTTP/3 (RFC 9114), and never on TCP.
import type { QuicStream } from "node:quic";
import { withId } from "../wire/message.ts";
import { checkHttpReply, checkHttpStatus, headersFor, readHttpBody } from "./http-message.ts";
import { quicStreamTransport } from "./quic-connection.ts";
import type { DnsPeer, Transport } from "./transport.ts";

/** RFC 9114, section 8.1. */
const CODES = { noError: 0x100n, protocolError: 0x101n, rejected: 0x10bn, cancelled: 0x10cn };
const REASONS = new Map([
  [0x100n, "no reason given (H3_NO_ERROR)"],
  [0x101n, "a protocol error (H3_GENERAL_PROTOCOL_ERROR)"],
  [0x102n, "an internal error (H3_INTERNAL_ERROR)"],
  [0x107n, "too much load (H3_EXCESSIVE_LOAD)"],
  [0x10cn, "the request was cancelled (H3_REQUEST_CANCELLED)"],
  [0x110n, "it wants an https:// upstream (H3_VERSION_FALLBACK)"],
]);

export function http3Transport(peer: DnsPeer, url: URL): Transport {
  const target = {
    ":method": "POST",
    ":scheme": "https",
    ":authority": url.host,
    ":path": url.pathname + url.search,
  };
  const streams = quicStreamTransport(peer, {
    alpn: "h3",
    codes: CODES,
    reasons: REASONS,
    // The runtime keeps a response's headers only if it has a handler for them.
    request: (query) => ({ headers: { ...target, ...headersFor(url, query) }, body: query, onheaders() {} }),
    readReply: readResponse,
  });
  // An ID of 0 lets HTTP caches work (RFC 8484, section 4.1).
  return { exchange: (query, deadline) => streams.exchange(withId(query, 0), deadline) };
}

async function readResponse(
  body: AsyncIterable<Uint8Array>,
  query: Buffer,
  stream: QuicStream,
): Promise<Buffer> {
  // A bad status says more than any fault in the body that comes with it.
  const reply = await readHttpBody(body).finally(() => {
    if (stream.headers) checkHttpStatus(Number(stream.headers[":status"]));
  });
  checkHttpReply(reply, query);
  return reply;
}
