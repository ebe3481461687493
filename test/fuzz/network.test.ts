import { expect } from "bun:test";
import { isIP } from "node:net";
import { parseIp } from "../../src/address/ip.ts";
import { normalizeName } from "../../src/address/name.ts";
import { parseStatus } from "../../src/health/http-status.ts";
import { parseClientHello } from "../../src/protocol/client-hello.ts";
import { parseHttpHead } from "../../src/protocol/http/http-head.ts";
import { createRequestStream, filterRequests } from "../../src/protocol/http/request-stream.ts";
import {
  createResponseStream,
  expectResponse,
  followResponses,
} from "../../src/protocol/http/response-stream.ts";
import { httpConnect } from "../../src/protocol/http-connect.ts";
import { NegotiationError } from "../../src/protocol/negotiator.ts";
import { parsePostgresStart } from "../../src/protocol/postgres.ts";
import { encodeProxyHeader, parseProxyHeader } from "../../src/protocol/proxy-header.ts";
import { parseLongHeader } from "../../src/protocol/quic/header.ts";
import { HelloReader } from "../../src/protocol/quic/hello-reader.ts";
import { socks5Connect } from "../../src/protocol/socks5.ts";
import { buildHello } from "../support/hello.ts";
import { cryptoFrame, initialPacket, longPacket, quicHello } from "../support/quic.ts";
import { fuzz } from "./fuzz.ts";

const ID = Buffer.from("12345678");
const at = (ip) => ({ kind: "ip", ip, port: 443 });
const REQUESTS = [
  "GET /a?b HTTP/1.1\r\nHost: a.test:80\r\nX-Forwarded-For: 1.1.1.1\r\n\r\n",
  "POST http://[::1]/ HTTP/1.1\r\nContent-Length: 2\r\n\r\nab",
  "PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2;a\r\nab\r\n0\r\nA: b\r\n\r\n",
];

/** What lies past `length` must make no difference, and "incomplete" must ask for more than there is. */
const staysInBounds = (parse) => (bytes) => {
  const [first, second] = [0, 0x0a].map((fill) =>
    parse(Buffer.concat([bytes, Buffer.alloc(64, fill)]), bytes.length),
  );
  expect(first).toEqual(second);
  if (first.status === "incomplete") expect(first.needed).toBeGreaterThan(bytes.length);
  if (first.name) expect(normalizeName(first.name) ?? "").toMatch(/^[\w.:-]*$/);
};

fuzz(
  "hellos",
  [
    buildHello({ name: "a.test", alpn: ["h2"], grease: true }),
    buildHello({ name: "bücher.test", recordSize: 20 }),
  ],
  staysInBounds(parseClientHello),
);
fuzz("request heads", REQUESTS, staysInBounds(parseHttpHead));
fuzz(
  "PROXY headers",
  ["v1", "v2"].flatMap((version) =>
    ["10.0.0.1", "::2"].map((ip) => encodeProxyHeader(version, { client: at(ip), local: at(ip) })),
  ),
  staysInBounds(parseProxyHeader),
);
fuzz("Postgres openings", [Buffer.from("0000000804d2162f", "hex")], staysInBounds(parsePostgresStart));

const RESPONSES = [
  "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nab",
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2;a="b"\r\nab\r\n0\r\nA: b\r\n\r\n',
  "HTTP/1.0 101 Switching Protocols\r\nConnection: close\r\n\r\n",
];

fuzz("response streams", [RESPONSES.join("")], (bytes, random) => {
  const follow = (...pieces) => {
    const stream = createResponseStream();
    for (const kind of ["plain", "plain", "upgrade"]) expectResponse(stream, kind);
    for (const piece of pieces) followResponses(stream, piece);
    return stream;
  };
  const cut = random(bytes.length);
  expect(follow(bytes.subarray(0, cut), bytes.subarray(cut))).toEqual(follow(bytes));
});

fuzz("request streams", [REQUESTS.join("")], (bytes, random) => {
  const forwarding = random(2) === 0 ? undefined : { client: "192.0.2.1", append: false };
  const pass = (...pieces) => {
    const stream = { ...createRequestStream(forwarding), first: false };
    const passed = pieces.map((piece) =>
      stream.stall ? "" : filterRequests(stream, piece, () => true).toString("latin1"),
    );
    return `${stream.stall?.status} ${passed.join("")}`;
  };
  const cut = random(bytes.length);
  expect(pass(bytes.subarray(0, cut), bytes.subarray(cut))).toBe(pass(bytes));
});

fuzz(
  "answers of proxies",
  ["\x05\x02\x01\x00\x05\x00\x00\x03\x01a\x00\x50", "HTTP/1.1 200 OK\r\nA: b\r\n\r\n"],
  (bytes) => {
    const credentials = { user: "me", password: "secret" };
    for (const dialogue of [
      socks5Connect("a.test", 443, credentials),
      httpConnect("a.test", 443, credentials, "test"),
    ]) {
      try {
        let rest = bytes;
        for (let step = dialogue.next(); !step.done && step.value.replyLength(rest) <= rest.length; ) {
          const length = step.value.replyLength(rest);
          expect(length).toBeGreaterThan(0);
          step = dialogue.next(rest.subarray(0, length));
          rest = rest.subarray(length);
        }
      } catch (error) {
        expect(error).toBeInstanceOf(NegotiationError);
      }
    }
  },
);

fuzz("answers to probes", ["HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 204 No Content\r\n"], (bytes) => {
  expect(String(parseStatus(bytes.toString("latin1")))).toMatch(/^(?:[2-9]\d\d|incomplete|malformed)$/);
});

const hello = quicHello({ name: "a.test" });
fuzz(
  "QUIC headers",
  [
    initialPacket(ID, [cryptoFrame(hello)], { size: 0 }),
    longPacket("retry", ID, ID),
    longPacket("early", ID, ID),
  ],
  (bytes) => {
    const header = parseLongHeader(bytes, 0);
    if (!header) return;
    expect(header.numberOffset <= header.end && header.end <= bytes.length).toBe(true);
    expect(new HelloReader(header).read(bytes).status).toMatch(/^(?:in)?complete$/);
  },
);

fuzz(
  "QUIC frames",
  [
    Buffer.concat([
      cryptoFrame(hello, 40),
      Buffer.of(3, 1, 0, 1, 0, 0, 0, 1, 1, 1),
      cryptoFrame(hello, 0, 50),
    ]),
  ],
  (frames) => {
    const packet = initialPacket(ID, [frames], { size: 4 });
    expect(["complete", "incomplete", "malformed", "oversized"]).toContain(
      new HelloReader(parseLongHeader(packet, 0)).read(packet).status,
    );
  },
);

fuzz(
  "addresses",
  [
    "10.20.255.4",
    "::1",
    "fe80::1:2",
    "::ffff:1.2.3.4",
    "1:2:3:4:5:6:7:8",
    "1:2:3:4:5:6:7::",
    "1:2:3:4:5:6:1.2.3.4",
  ],
  (bytes) => {
    const text = bytes.toString("latin1");
    expect(parseIp(text) !== undefined).toBe(isIP(text) !== 0 && !text.includes("%"));
  },
);
