import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { MAX_HEAD_LENGTH, parseHttpHead } from "../../src/protocol/http/http-head.ts";
import { encodeRedirect } from "../../src/protocol/refusal.ts";

const parse = (text) => parseHttpHead(Buffer.from(text, "latin1"), text.length);

test.each([
  ["GET /a?b=c HTTP/1.1\r\nHost: a.test\r\n\r\n", "a.test", "/a?b=c"],
  ["\r\nPOST / HTTP/1.1\nX: y\nhOsT:\tA.test:8080 \n\nHost: body.test\n\n", "A.test", "/"],
  ["GET / HTTP/1.1\r\nHost: [::1]:80\r\n\r\n", "::1", "/"],
  ["GET http://b.test:80?q HTTP/1.1\r\nHost: a.test\r\n\r\n", "b.test", "/?q"],
  ["OPTIONS * HTTP/1.1\r\nHost: a.test\r\n\r\n", "a.test", "/"],
  ["GET / HTTP/1.0\r\n\r\n", undefined, "/"],
])("%j is for %p", (request, name, path) => {
  expect(parse(request)).toMatchObject({ status: "complete", name, path });
});

test.each([
  "Host: a.test\r\nHost: b.test",
  "Host : a.test",
  "Host: a.test\r\n b.test",
  "X: y\rHost: b.test\r\nHost: a.test",
  "Host: [::1",
  "Host: a.test:http",
])("a host that a backend could read differently is refused: %j", (fields) => {
  expect(parse(`GET / HTTP/1.1\r\n${fields}\r\n\r\n`).status).toBe("malformed");
});

const parseAny = (text) => parseHttpHead(Buffer.from(text, "latin1"), text.length, 0, true);

test.each(["GET /my file HTTP/1.1", "get / HTTP/1.1", "OPTIONS * RTSP/1.0", "PUT /", " GET  /\tHTTP/2", "?"])(
  "%j leaves the choice to Host only where any request line will do",
  (line) => {
    const request = `${line}\r\nHost: a.test:81\r\n\r\n`;
    expect(parseAny(request)).toMatchObject({ status: "complete", name: "a.test", port: 81 });
    expect(parse(request).status).toBe("not_http");
  },
);

test.each([
  ["get  http://b.test/ x\r\nHost: a.test", { name: "b.test" }],
  ["GET http://A.TEST/ HTTP/1.1\r\nHost: a.test", { name: "a.test" }],
  ["GET http://b.test/ HTTP/1.0", { status: "complete", name: undefined }],
  ["Host: a.test", { status: "complete", name: undefined }],
  ["get /\r\nHost: a.test\r\nHost: b.test", { status: "malformed" }],
  ["get /\rHost: b.test\r\nHost: a.test", { status: "malformed" }],
  ["\x16\x03\x01\r\nHost: a.test", { status: "not_http" }],
])("with any request line, %j gives %j", (head, expected) => {
  expect(parseAny(`${head}\r\n\r\n`)).toMatchObject(expected);
});

test("a head that arrives byte by byte is complete at its last byte only", () => {
  const bytes = Buffer.from("GET / HTTP/1.1\r\nHost: a.test\r\n\r\n");
  for (let length = 1; length <= bytes.length; length++) {
    expect(parseHttpHead(bytes, length, length - 1).status).toBe(
      length < bytes.length ? "incomplete" : "complete",
    );
  }
});

test("a head without an end is refused at the limit", () => {
  const start = "GET / HTTP/1.1\r\nX: ";
  expect(parse(start.padEnd(MAX_HEAD_LENGTH - 1, "x")).status).toBe("incomplete");
  expect(parse(start.padEnd(MAX_HEAD_LENGTH, "x")).status).toBe("oversized");
});

test("no path can add a line or raw bytes to a redirect", () => {
  const targets = fc.string({ unit: fc.constantFrom(..."/?a% \r\n\t\0\x1b\x7f\x85\xff"), maxLength: 6 });
  fc.assert(
    fc.property(targets, (target) => {
      const head = parse(`GET /${target} HTTP/1.1\r\nHost: a.test\r\n\r\n`);
      fc.pre(head.status === "complete");
      const [, location, next] = Buffer.from(encodeRedirect("a.test", 443, head.path))
        .toString()
        .split("\r\n");
      expect(location).toMatch(/^Location: https:\/\/a\.test\/[!-~]*$/);
      expect(next).toBe("Content-Length: 0");
    }),
    { seed: 1, numRuns: 300 },
  );
});
