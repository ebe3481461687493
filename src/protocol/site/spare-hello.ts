// A spare speaks no TLS. It only starts with a ClientHello (RFC 8446, section 4.1.2), so that a tls listener can read
// it, and so that a balancer in front of the router can route it by name.
import { SITE_ALPN } from "./ticket.ts";

const RECORD_START = Buffer.of(22, 3, 1);
/** The type of a ClientHello, and the top byte of its length. */
const MESSAGE_START = Buffer.of(1, 0);
const VERSION = Buffer.of(3, 3);
const RANDOM = Buffer.alloc(32);
const AES_128_GCM = Buffer.of(0x13, 0x01);
const NO_COMPRESSION = Buffer.of(0);
const SERVER_NAME_EXTENSION = Buffer.of(0, 0);
const HOST_NAME = Buffer.of(0);
const ALPN_EXTENSION = Buffer.of(0, 16);

export function encodeSpareHello(serverName: string | undefined, ticket: string): Buffer {
  const protocols = [SITE_ALPN, ticket].map((protocol) => vector(1, Buffer.from(protocol)));
  const extensions = [ALPN_EXTENSION, vector(2, vector(2, ...protocols))];
  if (serverName !== undefined)
    extensions.push(
      SERVER_NAME_EXTENSION,
      vector(2, vector(2, HOST_NAME, vector(2, Buffer.from(serverName)))),
    );
  const sessionId = vector(1);
  const body = [
    VERSION,
    RANDOM,
    sessionId,
    vector(2, AES_128_GCM),
    vector(1, NO_COMPRESSION),
    vector(2, ...extensions),
  ];
  return Buffer.concat([RECORD_START, vector(2, MESSAGE_START, vector(2, ...body))]);
}

/** Joins the parts behind their length, which takes `prefix` bytes. */
function vector(prefix: 1 | 2, ...parts: Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(prefix), ...parts]);
  bytes.writeUIntBE(bytes.length - prefix, 0, prefix);
  return bytes;
}
