// What passes on a spare before it carries a client: the router's order to dial, and the site's replies.
// Each is a frame: its length (2 bytes), that much JSON, and a MAC. The client's bytes follow the order at once, and
// the backend's follow the reply `connected`.
import { type Incomplete, incomplete, type Malformed, malformed, uint16 } from "../bytes.ts";
import { computeMac, MAC_LENGTH, macsAreEqual } from "./mac.ts";
import { type MessageOf, parseTypedJson } from "./typed-json.ts";

const LENGTH_BYTES = 2;
const MAX_BODY_LENGTH = 4096;

const ORDERS = {
  dial: {
    /** An order that is sent again on another spare keeps its id, and the site acts on only one of them. */
    id: "amount",
    host: "text",
    port: "amount",
    /** These two are in milliseconds. From them the site works out by its own clock when the router gives up. */
    spareAge: "amount",
    timeLeft: "amount",
    /** These three are for the site's logs. Each is empty or 0 if it is unknown. */
    clientIp: "text",
    clientPort: "amount",
    serverName: "text",
    /** The router's port that the client came in on, which the site must not dial. */
    listenerPort: "amount",
    /** A health check or the doctor is asking, so the site neither counts nor logs the connection. */
    isProbe: "flag",
  },
} as const;

const REPLIES = {
  /** The spare works, and the site is dialling. */
  received: {},
  /** The order has already come on another spare. */
  duplicate: {},
  connected: {},
  failed: { refusal: "text", why: "text" },
} as const;

export type DialOrder = MessageOf<typeof ORDERS>;
export type OrderReply = MessageOf<typeof REPLIES>;

/** Ties a frame to one spare of one session. */
export interface FrameKey {
  secret: string;
  serial: number;
}

export type FrameResult<Message> =
  { status: "complete"; message: Message; length: number } | Incomplete | Malformed;

export function encodeOrder(key: FrameKey, order: DialOrder): Buffer {
  return encodeFrame(key, "order", order);
}

export function encodeOrderReply(key: FrameKey, reply: OrderReply): Buffer {
  return encodeFrame(key, "reply", reply);
}

export function parseOrder(key: FrameKey, bytes: Buffer): FrameResult<DialOrder> {
  return parseFrame(key, "order", bytes, (json) => parseTypedJson(ORDERS, json));
}

export function parseOrderReply(key: FrameKey, bytes: Buffer): FrameResult<OrderReply> {
  return parseFrame(key, "reply", bytes, (json) => parseTypedJson(REPLIES, json));
}

function encodeFrame({ secret, serial }: FrameKey, purpose: string, message: object): Buffer {
  const body = Buffer.from(JSON.stringify(message));
  return Buffer.concat([
    Buffer.of(body.length >> 8, body.length),
    body,
    computeMac(secret, purpose, serial, body),
  ]);
}

function parseFrame<Message extends object>(
  { secret, serial }: FrameKey,
  purpose: string,
  bytes: Buffer,
  parseBody: (json: string) => Message | string,
): FrameResult<Message> {
  if (bytes.length < LENGTH_BYTES) return incomplete(LENGTH_BYTES);
  if (uint16(bytes, 0) > MAX_BODY_LENGTH) return malformed("it is too long");
  const bodyEnd = LENGTH_BYTES + uint16(bytes, 0);
  const length = bodyEnd + MAC_LENGTH;
  if (bytes.length < length) return incomplete(length);
  const body = bytes.subarray(LENGTH_BYTES, bodyEnd);
  if (!macsAreEqual(bytes.subarray(bodyEnd, length), computeMac(secret, purpose, serial, body)))
    return malformed("it was altered or forged");
  const message = parseBody(body.toString());
  return typeof message === "string"
    ? malformed(`it is ${message}`)
    : { status: "complete", message, length };
}
