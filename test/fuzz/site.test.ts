import { expect, test } from "bun:test";
import { readAllowedBackend } from "../../src/model/values/site.ts";
import { catchValueError, ValueError } from "../../src/model/values/value-error.ts";
import { parseClientHello } from "../../src/protocol/client-hello.ts";
import { parseLinkMessage } from "../../src/protocol/site/link-message.ts";
import { computeMac } from "../../src/protocol/site/mac.ts";
import { encodeOrder, encodeOrderReply, parseOrder, parseOrderReply } from "../../src/protocol/site/order.ts";
import { encodeSpareHello } from "../../src/protocol/site/spare-hello.ts";
import {
  encodeTicket,
  isTicketGenuine,
  parseTicket,
  SITE_ALPN,
  siteIdOf,
} from "../../src/protocol/site/ticket.ts";
import { fuzz } from "./fuzz.ts";

const KEY = { secret: "secret", serial: 7 };
const ORDER = {
  type: "dial",
  id: 1,
  host: "nas.lan",
  port: 443,
  spareAge: 20,
  timeLeft: 5000,
  clientIp: "::1",
  clientPort: 9,
  serverName: "a.test",
  listenerPort: 443,
  isProbe: false,
};
const REPLY = { type: "failed", refusal: "connect_failed", why: "connection refused" };
const TICKETS = ["link", "spare"].map((kind) =>
  encodeTicket({ kind, siteId: siteIdOf("key"), serial: 12 }, "key"),
);

fuzz("tickets", TICKETS, (bytes) => {
  const text = bytes.toString("latin1");
  const ticket = parseTicket(text);
  if (ticket?.siteId === siteIdOf("key")) expect(isTicketGenuine(ticket, "key")).toBe(TICKETS.includes(text));
});

for (const [name, message, encode, parse] of [
  ["orders", ORDER, encodeOrder, parseOrder],
  ["replies", REPLY, encodeOrderReply, parseOrderReply],
]) {
  const frame = encode(KEY, message);
  fuzz(name, [frame], (bytes) => {
    const result = parse(KEY, bytes);
    expect(result.status === "complete").toBe(bytes.subarray(0, frame.length).equals(frame));
    if (result.status === "incomplete") expect(result.needed).toBeGreaterThan(bytes.length);
  });
}

fuzz("orders from a router that has the secret", [JSON.stringify(ORDER)], (body) => {
  const frame = [
    Buffer.of(body.length >> 8, body.length),
    body,
    computeMac(KEY.secret, "order", KEY.serial, body),
  ];
  const result = parseOrder(KEY, Buffer.concat(frame));
  if (result.status !== "complete") return;
  for (const [field, value] of Object.entries(ORDER)) expect(typeof result.message[field]).toBe(typeof value);
});

const HELLO = {
  type: "hello",
  version: 1,
  instance: "a",
  standby: false,
  allow: ["nas.lan"],
  roundTrip: 1.5,
};
fuzz(
  "link messages",
  [HELLO, { type: "more", count: 3 }, { type: "constructor" }].map((it) => JSON.stringify(it)),
  (bytes) => {
    const message = parseLinkMessage(bytes.toString());
    if (typeof message === "string") return;
    if (message.type === "more") expect(message.count >= 0 && message.count < Infinity).toBe(true);
    else
      expect(message.allow.every((entry) => typeof entry === "string") && message.roundTrip >= 0).toBe(true);
  },
);

fuzz(
  "allowed backends",
  ["192.168.1.0/24:443", "[fd00::]/8:22", "*.lan:80", "fd00::1", "private"],
  (bytes) => {
    const entry = catchValueError(() => readAllowedBackend(bytes.toString("latin1")));
    if (!(entry instanceof ValueError)) expect(entry.ranges.length > 0).toBe(entry.hostname === undefined);
  },
);

test("a frame passes only on its own spare, in its own session and in its own direction", () => {
  const frame = encodeOrder(KEY, ORDER);
  expect(parseOrder(KEY, frame)).toEqual({ status: "complete", message: ORDER, length: frame.length });
  const misplaced = [
    parseOrder({ ...KEY, serial: 8 }, frame),
    parseOrder({ ...KEY, secret: "other" }, frame),
    parseOrderReply(KEY, frame),
  ];
  expect(new Set(misplaced.map(({ why }) => why))).toEqual(new Set(["it was altered or forged"]));
});

test("a later release may add messages and fields to the link", () => {
  expect(parseLinkMessage('{"type":"later"}')).toBe("unknown");
  expect(parseLinkMessage('{"type":"more","count":1,"later":true}')).toMatchObject({ count: 1 });
});

test.each(["vps.test", undefined])("a spare's hello has the name %s and the ticket", (name) => {
  const hello = encodeSpareHello(name, TICKETS[1]);
  expect(parseClientHello(hello, hello.length)).toEqual({
    status: "complete",
    name,
    alpn: [SITE_ALPN, TICKETS[1]],
  });
});
