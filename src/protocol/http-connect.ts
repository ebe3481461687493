import { joinHostPort } from "../address/socket-address.ts";
import type { Via } from "../model/config.ts";
import { findHeadEnd, HTTP_1 } from "./http/http-head.ts";
import { NegotiationError, type Negotiator } from "./negotiator.ts";

const MAX_REPLY_LENGTH = 16 * 1024;

/** Asks an HTTP proxy for a tunnel (RFC 9110, section 9.3.6). */
export function* httpConnect(
  host: string,
  port: number,
  credentials: Via["credentials"],
  userAgent: string,
): Negotiator {
  const target = joinHostPort(host, port);
  const fields = [`CONNECT ${target} HTTP/1.1`, `Host: ${target}`, `User-Agent: ${userAgent}`];
  if (credentials)
    fields.push(
      `Proxy-Authorization: Basic ${Buffer.from(`${credentials.user}:${credentials.password}`).toString("base64")}`,
    );
  const reply = yield { send: Buffer.from(`${fields.join("\r\n")}\r\n\r\n`), replyLength: measureReply };

  // Errors leave out the reason phrase, in which a proxy may echo the credentials.
  const status = /^HTTP\/1\.\d (\d{3})\s/.exec(reply.toString("latin1"))?.[1];
  if (status === undefined) throw new NegotiationError("the answer is not HTTP");
  if (status === "407" || status === "401")
    throw new NegotiationError(
      credentials ? "it rejected the user or password" : "it wants a user and password",
    );
  if (!status.startsWith("2")) throw new NegotiationError(`it answered with HTTP status ${status}`);
}

function measureReply(received: Buffer): number {
  if (!HTTP_1.startsWith(received.toString("latin1", 0, HTTP_1.length)))
    throw new NegotiationError("the answer is not HTTP");
  const end = findHeadEnd(received, 0, Math.min(received.length, MAX_REPLY_LENGTH));
  if (end >= 0) return end;
  if (received.length >= MAX_REPLY_LENGTH)
    throw new NegotiationError(`its answer is over ${MAX_REPLY_LENGTH} bytes`);
  return received.length + 1;
}
