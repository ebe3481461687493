// The client's side of SOCKS5 (RFC 1928), with a user and password (RFC 1929).
import { ipToBytes, isIpv6, parseIp } from "../address/ip.ts";
import type { Via } from "../model/config.ts";
import { NegotiationError, type Negotiator } from "./negotiator.ts";

const VERSION = 5;
const METHOD_NONE = 0;
const METHOD_PASSWORD = 2;
const PASSWORD_VERSION = 1;
const CONNECT = 1;
const RESERVED = 0;
const TYPE_IPV4 = 1;
const TYPE_NAME = 3;
const TYPE_IPV6 = 4;
const REPLY_TEXTS = [
  "succeeded",
  "general failure",
  "not allowed by its rules",
  "network unreachable",
  "host unreachable",
  "connection refused",
  "timed out",
  "command not supported",
  "address type not supported",
];

export function* socks5Connect(host: string, port: number, credentials: Via["credentials"]): Negotiator {
  const methods = credentials ? [METHOD_NONE, METHOD_PASSWORD] : [METHOD_NONE];
  const [version, method] = yield {
    send: Uint8Array.of(VERSION, methods.length, ...methods),
    replyLength: () => 2,
  };
  if (version !== VERSION) throw new NegotiationError("the answer is not SOCKS5");
  if (method === METHOD_PASSWORD && credentials) {
    const { user, password } = credentials;
    const send = Uint8Array.of(PASSWORD_VERSION, ...lengthPrefixed(user), ...lengthPrefixed(password));
    const [, status] = yield { send, replyLength: () => 2 };
    if (status !== 0) throw new NegotiationError("it rejected the user or password");
  } else if (method !== METHOD_NONE) {
    throw new NegotiationError(
      credentials ? "it takes no password as proof" : "it wants a user and password",
    );
  }

  const address = parseIp(host)
    ? [isIpv6(host) ? TYPE_IPV6 : TYPE_IPV4, ...ipToBytes(host)]
    : [TYPE_NAME, ...lengthPrefixed(host)];
  const [, code = 0] = yield {
    send: Uint8Array.of(VERSION, CONNECT, RESERVED, ...address, port >> 8, port),
    replyLength: measureReply,
  };
  if (code !== 0) throw new NegotiationError(`it answered: ${REPLY_TEXTS[code] ?? `error ${code}`}`);
}

/** A reply is VER, REP, RSV and ATYP (1 byte each), BND.ADDR, and BND.PORT (2). */
function measureReply([version, code, , type, nameLength]: Buffer): number {
  if (version !== undefined && version !== VERSION) throw new NegotiationError("the answer is not SOCKS5");
  // Some servers cut a refusal short.
  if (code) return 2;
  if (nameLength === undefined) return 5;
  if (type === TYPE_NAME) return 7 + nameLength;
  if (type === TYPE_IPV4 || type === TYPE_IPV6) return type === TYPE_IPV4 ? 10 : 22;
  throw new NegotiationError("its answer has an unknown type of address");
}

function lengthPrefixed(text: string): number[] {
  const bytes = Buffer.from(text);
  return [bytes.length, ...bytes];
}
