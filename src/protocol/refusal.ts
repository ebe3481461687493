import { isIpv6 } from "../address/ip.ts";
import { joinHostPort } from "../address/socket-address.ts";
import type { Refusal } from "../model/close-reason.ts";
import type { Protocol } from "../model/config.ts";
import { encodePostgresError } from "./postgres.ts";

// AlertDescription values (RFC 8446, section 6).
const HANDSHAKE_FAILURE = 40;
const ACCESS_DENIED = 49;
const DECODE_ERROR = 50;
const INTERNAL_ERROR = 80;
const UNRECOGNIZED_NAME = 112;

const ANSWERS: Record<Refusal, [alert: number, status: string]> = {
  no_hello: [DECODE_ERROR, "400 Bad Request"],
  hello_timeout: [HANDSHAKE_FAILURE, "408 Request Timeout"],
  malformed: [DECODE_ERROR, "400 Bad Request"],
  oversized: [HANDSHAKE_FAILURE, "431 Request Header Fields Too Large"],
  bad_proxy_header: [HANDSHAKE_FAILURE, "400 Bad Request"],
  no_route: [UNRECOGNIZED_NAME, "404 Not Found"],
  denied: [ACCESS_DENIED, "403 Forbidden"],
  blocked: [ACCESS_DENIED, "403 Forbidden"],
  limited: [ACCESS_DENIED, "429 Too Many Requests"],
  unsupported: [HANDSHAKE_FAILURE, "501 Not Implemented"],
  loop: [INTERNAL_ERROR, "508 Loop Detected"],
  destination_denied: [ACCESS_DENIED, "403 Forbidden"],
  dns_failed: [INTERNAL_ERROR, "502 Bad Gateway"],
  connect_failed: [INTERNAL_ERROR, "502 Bad Gateway"],
  proxy_failed: [INTERNAL_ERROR, "502 Bad Gateway"],
  site_unavailable: [INTERNAL_ERROR, "502 Bad Gateway"],
  overloaded: [INTERNAL_ERROR, "503 Service Unavailable"],
};

export function alertFor(reason: Refusal): number {
  return ANSWERS[reason][0];
}

/** Encodes the reply to a refused client. Returns undefined for tcp and quic listeners. */
export function encodeRefusal(protocol: Protocol, reason: Refusal): Uint8Array | undefined {
  const [alert, status] = ANSWERS[reason];
  // A record of type alert (21), version 3.3 and length 2, with level fatal (2).
  if (protocol === "tls") return Uint8Array.of(21, 3, 3, 0, 2, 2, alert);
  if (protocol === "postgres") return encodePostgresError(reason);
  if (protocol !== "http") return undefined;
  return encodeResponse(status, "Content-Type: text/plain", `${status}\n`);
}

/** Redirects to HTTPS. `name` must be normalized, and `path` free of spaces and control characters. */
export function encodeRedirect(name: string, port: number, path: string): Uint8Array {
  const host = port !== 443 ? joinHostPort(name, port) : isIpv6(name) ? `[${name}]` : name;
  const escaped = path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  return encodeResponse("301 Moved Permanently", `Location: https://${host}${escaped}`, "");
}

function encodeResponse(status: string, field: string, body: string): Uint8Array {
  const head = [`HTTP/1.1 ${status}`, field, `Content-Length: ${body.length}`, "Connection: close"];
  return Buffer.from(`${head.join("\r\n")}\r\n\r\n${body}`);
}
