// The parts of DNS over HTTPS (RFC 8484) that are the same in every version of HTTP.
import { unescape as percentDecode } from "node:querystring";
import { isReplyTo, MAX_MESSAGE_BYTES } from "../wire/message.ts";

const MEDIA_TYPE = "application/dns-message";

export function headersFor({ username, password }: URL, query: Buffer): Record<string, string> {
  const headers = { accept: MEDIA_TYPE, "content-type": MEDIA_TYPE, "content-length": String(query.length) };
  if (username === "" && password === "") return headers;
  const credentials = Buffer.from(percentDecode(`${username}:${password}`)).toString("base64");
  return { ...headers, authorization: `Basic ${credentials}` };
}

export function checkHttpStatus(status: number | undefined): void {
  if (status !== 200) throw new Error(`it answered with HTTP status ${status}`);
}

export function checkHttpReply(reply: Buffer, query: Buffer): void {
  if (!isReplyTo(reply, query)) throw new Error("its response is not a DNS reply to the query");
}

export async function readHttpBody(body: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > MAX_MESSAGE_BYTES) throw new Error("its response is longer than a DNS message can be");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
