import type { Duplex } from "node:stream";
import { isIpv6 } from "../address/ip.ts";
import { waitForSocket } from "../util/wait-for-socket.ts";

const MAX_RESPONSE_LENGTH = 16 * 1024;
const SIGNATURE = "HTTP/";
const STATUS_LINE = /^HTTP\/\d\.\d ([1-9]\d\d)(?:[ \r]|$)/;
const END_OF_HEAD = /\r?\n\r?\n/;
const FIRST_FINAL_STATUS = 200;

/** Parses the final status code from the start of a response, skipping interim (1xx) responses. */
export function parseStatus(response: string): number | "incomplete" | "malformed" {
  for (let rest = response; ; ) {
    if (!SIGNATURE.startsWith(rest.slice(0, SIGNATURE.length))) return "malformed";
    const lineEnd = rest.indexOf("\n");
    if (lineEnd === -1) return "incomplete";
    const status = Number(STATUS_LINE.exec(rest.slice(0, lineEnd))?.[1]);
    if (Number.isNaN(status)) return "malformed";
    if (status >= FIRST_FINAL_STATUS) return status;
    const end = END_OF_HEAD.exec(rest);
    if (!end) return "incomplete";
    rest = rest.slice(end.index + end[0].length);
  }
}

/** Reads the response only as far as its status code. */
export function fetchStatus(
  socket: Duplex,
  { host, path }: { host: string; path: string },
  deadline: number,
): Promise<number> {
  return waitForSocket(socket, deadline, "timed out waiting for the HTTP response", (done, fail) => {
    let response = "";
    socket.on("data", (chunk: Buffer) => {
      response += chunk.toString("latin1", 0, MAX_RESPONSE_LENGTH - response.length);
      const status = parseStatus(response);
      if (typeof status === "number") done(status);
      else if (status === "malformed") fail(new Error("the answer is not HTTP"));
      else if (response.length === MAX_RESPONSE_LENGTH) fail(new Error("no HTTP status in the first 16 KB"));
    });
    const target = path.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent);
    const authority = isIpv6(host) ? `[${host}]` : host;
    socket.write(
      `GET ${target} HTTP/1.1\r\nHost: ${authority}\r\nUser-Agent: sni-edge\r\nConnection: close\r\n\r\n`,
    );
  });
}
