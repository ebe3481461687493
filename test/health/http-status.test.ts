import { expect, test } from "bun:test";
import { parseStatus } from "../../src/health/http-status.ts";

test("the final status is read past interim ones, and not before its line is whole", () => {
  const response = "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 503 Busy\r\n";
  expect(parseStatus(response)).toBe(503);
  for (let end = 0; end < response.length; end++)
    expect(parseStatus(response.slice(0, end))).toBe("incomplete");
  expect(parseStatus("HTTP/1.0 204\n")).toBe(204);
});

test.each(["SSH-2.0", "HTTP/1.1 2000 OK\r\n", "HTTP/1.1 099 x\r\n", "HTTP/1.1 100 x\r\n\r\njunk"])(
  "%j is malformed",
  (text) => expect(parseStatus(text)).toBe("malformed"),
);
