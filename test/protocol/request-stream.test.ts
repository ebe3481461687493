import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { fromLegacyRequests, toLegacyRequests } from "../../src/net/handover/legacy-requests.ts";
import { enterChunk } from "../../src/protocol/http/framing.ts";
import { createRequestStream, endStall, filterRequests } from "../../src/protocol/http/request-stream.ts";
import {
  createResponseStream,
  expectResponse,
  followResponses,
  isFullyAnswered,
} from "../../src/protocol/http/response-stream.ts";

const start = (append = false) => createRequestStream({ client: "192.0.2.1", append });
const pass = (stream, text) =>
  filterRequests(stream, Buffer.from(text, "latin1"), ({ name }) => name === "a").toString("latin1");
const cut = (text, size) => text.match(new RegExp(`.{1,${size}}`, "gs")) ?? [];
const head = (...fields) => `${["POST / HTTP/1.1", "Host: a", ...fields].join("\r\n")}\r\n\r\n`;
const TRUE = "X-Forwarded-For: 192.0.2.1";
const FORGED = head("x_forwarded_for: 10.0.0.1");
const OTHER = "GET / HTTP/1.1\r\nHost: b\r\n\r\n";
const CHUNKED = "Transfer-Encoding: chunked";
const pieceSize = fc.integer({ min: 1, max: 90 });

test("every head is rewritten and no body is, wherever the stream is cut", () => {
  const sized = `Content-Length: ${FORGED.length}`;
  const chunks = `${FORGED.length.toString(16)};x=1\r\n${FORGED}\r\n0\r\nDigest: x\r\n`;
  const request = fc.constantFrom(
    [FORGED, head(TRUE)],
    [`\r\n${head(sized)}${FORGED}`, head(sized, TRUE) + FORGED],
    [
      `${head(CHUNKED)}${chunks}X-Forwarded-For: 10.0.0.1\r\nHost: b\r\n\r\n`,
      `${head(CHUNKED, TRUE)}${chunks}\r\n`,
    ],
    ["POST / HTTP/1.1\nHost: a\n\n", head(TRUE)],
  );
  const property = fc.property(fc.array(request, { maxLength: 5 }), pieceSize, (requests, size) => {
    const stream = start();
    const pieces = cut(requests.map(([sent]) => sent).join(""), size);
    expect(pieces.map((piece) => pass(stream, piece)).join("")).toBe(
      requests.map(([, passed]) => passed).join(""),
    );
  });
  fc.assert(property, { seed: 4 });
});

test("valid requests pass unchanged up to one for another host, of which no byte passes", () => {
  const request = fc.constantFrom(
    FORGED,
    `${head(`Content-Length:\t${OTHER.length} `, `Content-Length: ${OTHER.length}`)}${OTHER}\r\n`,
    `${head("Transfer-Encoding: GZIP , chunked")}01 ; a = "b\\"\xe9;" ;c\r\nA\r\n0\r\nA: b\r\n\r\n`,
    head("A: folded", "\tvalue", "B: \x01\xff"),
    "GET http://a/ HTTP/1.0\n\n",
  );
  const property = fc.property(fc.array(request, { maxLength: 5 }), pieceSize, (requests, size) => {
    const stream = createRequestStream();
    const pieces = cut(requests.join("") + OTHER, size);
    expect(pieces.map((piece) => pass(stream, piece)).join("")).toBe(requests.join(""));
    expect([stream.stall, stream.held]).toEqual([{ status: "elsewhere" }, OTHER]);
  });
  fc.assert(property, { seed: 4 });
});

test("append keeps what came, before the client", () => {
  expect(pass(start(true), FORGED)).toBe(head("X-Forwarded-For: 10.0.0.1, 192.0.2.1"));
});

test("mixed line ends are made the same, so that every backend sees the same fields", () => {
  expect(pass(createRequestStream(), head("A: b\nContent-Length: 0"))).toBe(
    head("A: b", "Content-Length: 0"),
  );
});

test.each([
  head("Content-Length: 1", "Content-Length: 2"),
  head("Content-Length: 1", CHUNKED),
  head(CHUNKED, "Content-Length: 1"),
  head("Content-Length: +1"),
  head("Content-Length: 1\xa0"),
  head("Content_Length: 1"),
  head("Transfer-Encoding: chunked, gzip"),
  head("Transfer-Encoding: identity, chunked"),
  head("Transfer-Encoding : chunked"),
  head(CHUNKED).replace("1.1", "1.0"),
  head("A: b", " Content-Length: 1"),
  head("Content-Length: 1", " 0"),
  head("A: b", " ", "GET http://b/ HTTP/1.0"),
  head("A: b\rX-Forwarded-For: 10.0.0.1"),
  `${head(CHUNKED)}1\nA\r\n`,
  `${head(CHUNKED)}1;a="\r\nA\r\n`,
  `${head(CHUNKED)}1\r\nAB\r\n`,
  `${head(CHUNKED)}0\r\nGET http://b/ HTTP/1.0\r\n`,
  `${head()}PRI * HTTP/2.0\r\n\r\n`,
])("an ambiguous request is refused: case %#", (request) => {
  for (const stream of [start(), createRequestStream()]) {
    pass(stream, request);
    expect(stream.stall).toMatchObject({ status: "malformed" });
  }
});

test.each([head("A: b", " X-Forwarded-For: 10.0.0.1"), head("Connection: close, X-Forwarded-For")])(
  "a request that could change X-Forwarded-For at the next hop is refused: case %#",
  (request) => {
    const stream = start();
    expect([pass(stream, request), stream.stall?.status]).toEqual(["", "malformed"]);
  },
);

test.each([
  ["101 Switching Protocols", FORGED],
  ["103 Early Hints\r\n\r\nHTTP/1.1 101 Switching Protocols", FORGED],
  ["200 OK\r\nContent-Length: 0", head(TRUE)],
])("bytes after an Upgrade wait for the answer %j", (status, passed) => {
  const stream = start();
  expect(pass(stream, head("Upgrade: websocket") + FORGED)).toBe(head("Upgrade: websocket", TRUE));
  followResponses(stream.responses, Buffer.from(`HTTP/1.1 ${status}\r\n\r\n`));
  expect(pass(stream, endStall(stream).toString())).toBe(passed);
});

test("an upgrade to HTTP/2 is taken out, and a 101 that nobody asked for opens no tunnel", () => {
  const stream = createRequestStream();
  expect(pass(stream, head("Upgrade: websocket, h2c"))).toBe(head());
  followResponses(stream.responses, Buffer.from("HTTP/1.1 101 Switching Protocols\r\n\r\n"));
  expect(pass(stream, OTHER)).toBe("");
});

test("a body need not be looked at, up to its last byte", () => {
  const stream = createRequestStream();
  pass(stream, `${head("Content-Length: 1000000")}abc`);
  followResponses(stream.responses, Buffer.from(`HTTP/1.1 200 OK\r\n${CHUNKED}\r\n\r\nffff\r\nab`));
  expect([stream.left, stream.responses.left]).toEqual([999_997, 0xffff - 2]);
});

test.each([
  ["chunk_end", "\r\n0400\r\nab", 8 + 1024],
  ["chunk_size", "A\r\nab", 3 + 10],
  ["chunk_size", "\r\nA\r\nab", 0],
  ["chunk_end", "A\r\nab", 0],
  ["chunk_end", "\r\n0\r\n\r\n", 2],
  ["chunk_end", "\r\nA;b\r\n", 2],
  ["chunk_end", "\r\nA\r", 2],
])("at %s, a look at %j lets %d bytes pass unread", (phase, next, left) => {
  const framing = { phase, held: "", left: 0 };
  enterChunk(framing, next);
  expect(framing).toEqual({ phase: left > 2 ? "chunk" : phase, held: "", left });
});

test("the requests are answered at the last byte of the last response, and no sooner", () => {
  const exchange = fc.constantFrom(
    ["plain", `HTTP/1.1 200 OK\r\ncontent-length: 19\r\n\r\nHTTP/1.1 200 OK\r\n\r\n`],
    [
      "plain",
      `HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200\r\n${CHUNKED}\r\n\r\n5\r\n0\r\n\r\n\r\n0\r\nA: b\r\n\r\n`,
    ],
    ["plain", "HTTP/1.1 304 Not Modified\r\nContent-Length: 5\r\n\r\n"],
    ["plain", "HTTP/1.0 204 No Content\nConnection: keep-alive\n\n"],
    ["head", `HTTP/1.1 200 OK\r\n${CHUNKED}\r\n\r\n`],
    ["connect", "HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n"],
  );
  const property = fc.property(
    fc.array(exchange, { minLength: 1, maxLength: 5 }),
    pieceSize,
    (exchanges, size) => {
      const stream = createResponseStream();
      for (const [kind] of exchanges) expectResponse(stream, kind);
      for (const piece of cut(exchanges.map(([, response]) => response).join(""), size)) {
        expect(isFullyAnswered(stream)).toBe(false);
        followResponses(stream, Buffer.from(piece));
      }
      expect([isFullyAnswered(stream), stream.closing]).toEqual([true, false]);
    },
  );
  fc.assert(property, { seed: 4 });
});

test.each([
  [{ phase: "body", left: 3, held: "" }, "", `abc${FORGED}`, `abc${head(TRUE)}`],
  [{ phase: "head", left: 0, held: FORGED.slice(0, 20) }, "", FORGED.slice(20), head(TRUE)],
  [{ phase: "tunnel", left: 0, held: "" }, "", FORGED, FORGED],
  [{ phase: "undecided", left: 0, held: "", response: "HTTP/1." }, "1 101 Go\r\n\r\n", FORGED, FORGED],
])(
  "requests that an older binary handed over as %j go on, and can be handed back",
  (fields, response, sent, passed) => {
    const saved = { client: "192.0.2.1", append: false, first: false, ...fields };
    const stream = fromLegacyRequests(saved);
    expect(toLegacyRequests(stream)).toEqual(saved);
    followResponses(stream.responses, Buffer.from(response));
    expect(pass(stream, sent)).toBe(passed);
  },
);
