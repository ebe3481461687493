import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { passRequests, startRequestStream, watchResponse } from "../../src/protocol/request-stream.ts";

const start = (append = false) => startRequestStream({ client: "192.0.2.1", append });
const pass = (stream, text) => {
  const result = passRequests(stream, Buffer.from(text, "latin1"));
  return "why" in result ? result : result.toString("latin1");
};
const head = (...fields) => `${["POST / HTTP/1.1", "Host: a", ...fields].join("\r\n")}\r\n\r\n`;
const TRUE = "X-Forwarded-For: 192.0.2.1";
const FORGED = head("x_forwarded_for: 10.0.0.1");

test("every head is rewritten and no body is, wherever the stream is cut", () => {
  const sized = `Content-Length: ${FORGED.length}`;
  const chunks = `${FORGED.length.toString(16)};x=1\r\n${FORGED}\r\n0\r\n`;
  const chunked = "Transfer-Encoding: chunked";
  const request = fc.constantFrom(
    [FORGED, head(TRUE)],
    [`\r\n${head(sized)}${FORGED}`, head(sized, TRUE) + FORGED],
    [`${head(chunked)}${chunks}X-Forwarded-For: 10.0.0.1\r\n\r\n`, `${head(chunked, TRUE)}${chunks}\r\n`],
    ["POST / HTTP/1.1\nHost: a\n\n", head(TRUE)],
  );
  const property = fc.property(
    fc.array(request, { maxLength: 5 }),
    fc.integer({ min: 1, max: 90 }),
    (requests, size) => {
      const stream = start();
      const pieces =
        requests
          .map(([sent]) => sent)
          .join("")
          .match(new RegExp(`.{1,${size}}`, "gs")) ?? [];
      expect(pieces.map((piece) => pass(stream, piece)).join("")).toBe(
        requests.map(([, passed]) => passed).join(""),
      );
    },
  );
  fc.assert(property, { seed: 4 });
});

test("append keeps what came, before the client", () => {
  expect(pass(start(true), FORGED)).toBe(head("X-Forwarded-For: 10.0.0.1, 192.0.2.1"));
});

test.each([
  head("Content-Length: 1", "Content-Length: 2"),
  head("Content-Length: 1", "Transfer-Encoding: chunked"),
  head("Content-Length: +1"),
  head("Content_Length: 1"),
  head("Transfer-Encoding: gzip, chunked"),
  head("Transfer-Encoding : chunked"),
  head("A: b", " X-Forwarded-For: 10.0.0.1"),
  head("A: b\rX-Forwarded-For: 10.0.0.1"),
  head("Connection: close, X-Forwarded-For"),
  head(`A: ${"b".repeat(70_000)}`),
  `${head("Transfer-Encoding: chunked")}1\nA\r\n`,
  `${head("Transfer-Encoding: chunked")}1\r\nAB\r\n`,
  "PRI * HTTP/2.0\r\n\r\n",
])("an ambiguous request is refused: case %#", (request) => {
  expect(pass(start(), request)).toMatchObject({ status: "malformed" });
});

test.each([
  ["101 Switching Protocols", FORGED],
  ["200 OK", head(TRUE)],
])("bytes after an Upgrade wait for the answer %s", (status, passed) => {
  const stream = start();
  expect(pass(stream, head("Upgrade: websocket") + FORGED)).toBe(head("Upgrade: websocket", TRUE));
  expect(watchResponse(stream, Buffer.from("HTTP/1."))).toHaveLength(0);
  expect(String(watchResponse(stream, Buffer.from(`1 ${status}\r\n`)))).toBe(passed);
});

test("neither a later request nor HTTP/2 may upgrade", () => {
  expect(pass(start(), head("Upgrade: h2c") + head("Upgrade: websocket") + FORGED)).toBe(
    head(TRUE).repeat(3),
  );
});
