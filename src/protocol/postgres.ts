// The messages that PostgreSQL exchanges before TLS. See "Message Formats" in its manual.
import type { Refusal } from "../model/close-reason.ts";
import { type Incomplete, incomplete } from "./bytes.ts";
import { NegotiationError, type Negotiator } from "./negotiator.ts";

export const SSL_REQUEST_LENGTH = 8;
export const SSL_ACCEPTED = Buffer.from("S");
export const SSL_DECLINED = Buffer.from("N");
// Each request is its length (4 bytes) and a request code (4).
const SSL_REQUEST = Buffer.from("0000000804d2162f", "hex");
const GSSENC_REQUEST = Buffer.from("0000000804d21630", "hex");
const SQLSTATE_REJECTED = "08004";

/** `other` means an unencrypted StartupMessage or CancelRequest, or another protocol. */
type PostgresStart = { status: "ssl_request" | "gssenc_request" | "other" } | Incomplete;

export function parsePostgresStart(bytes: Buffer, length: number): PostgresStart {
  const start = bytes.subarray(0, Math.min(length, SSL_REQUEST_LENGTH));
  if (start.equals(GSSENC_REQUEST)) return { status: "gssenc_request" };
  if (!start.equals(SSL_REQUEST.subarray(0, start.length))) return { status: "other" };
  return length < SSL_REQUEST_LENGTH ? incomplete(length + 1) : { status: "ssl_request" };
}

/** Sends a backend `prefix` and then an SSLRequest, as the client sent one to the router. */
export function* negotiatePostgresTls(prefix: Uint8Array): Negotiator {
  const reply = yield {
    send: Buffer.concat([prefix, SSL_REQUEST]),
    replyLength: ({ length }) => Math.max(1, length),
  };
  if (reply.equals(SSL_DECLINED)) throw new NegotiationError("the server has TLS turned off; set ssl = on");
  if (!reply.equals(SSL_ACCEPTED)) throw new NegotiationError("the answer is not from a Postgres server");
}

/** Encodes an ErrorResponse, which psql prints. Its fields are severity (S, V), code (C) and message (M). */
export function encodePostgresError(reason: Refusal): Uint8Array {
  const message =
    reason === "no_route"
      ? "no database is routed for this connection; connect by a known host name, with sslmode=require"
      : `the router refused the connection: ${reason.replaceAll("_", " ")}`;
  const bytes = Buffer.from(`E\0\0\0\0SFATAL\0VFATAL\0C${SQLSTATE_REJECTED}\0M${message}\0\0`);
  bytes.writeUInt32BE(bytes.length - 1, 1);
  return bytes;
}
