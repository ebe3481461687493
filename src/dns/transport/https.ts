// DNS over HTTPS (RFC 8484). Some public servers speak only HTTP/2, and some private ones only HTTP/1.1.
import { type ClientHttp2Session, connect as connectHttp2, constants } from "node:http2";
import { Agent, request } from "node:https";
import { unescape as percentDecode } from "node:querystring";
import type { Readable } from "node:stream";
import { withTimeout } from "../../util/timeout.ts";
import { withId } from "../server/reply.ts";
import { isReplyTo } from "../wire/message.ts";
import {
  connectTls,
  type DnsPeer,
  KEEP_ALIVE_MS,
  QUERY_TIMED_OUT,
  reuseConnection,
  StaleConnection,
  type Transport,
  timeLeft,
  tlsOptions,
} from "./transport.ts";

const MEDIA_TYPE = "application/dns-message";
const MAX_MESSAGE_LENGTH = 65_535;
const MAX_HTTP1_CONNECTIONS = 16;

interface HttpClient {
  isUsable(): boolean;
  /** Calls one of the hooks, or none if it is cancelled by the function that it returns. */
  post(query: Buffer, hooks: Hooks): () => void;
}

interface Hooks {
  onResponse(status: number | undefined, body: Readable): void;
  onError(error: Error): void;
}

export function httpsTransport(peer: DnsPeer, url: URL): Transport {
  const current = reuseConnection(
    async (deadline): Promise<HttpClient> => {
      const socket = await connectTls(peer, deadline, ["h2", "http/1.1"]);
      if (socket.alpnProtocol === "h2")
        return overHttp2(connectHttp2(url.origin, { createConnection: () => socket }), url);
      socket.destroy();
      return overHttp1(peer, url);
    },
    (transport) => transport.isUsable(),
  );
  return {
    async exchange(original, deadline) {
      const transport = await current(deadline);
      // Section 4.1: id 0 lets HTTP caches work.
      const query = withId(original, 0);
      const { promise, resolve, reject } = Promise.withResolvers<Buffer>();
      const cancel = transport.post(query, {
        onResponse: (status, body) => readBody(status, body).then(resolve, reject),
        onError: reject,
      });
      let reply: Buffer | undefined;
      try {
        reply = await withTimeout(timeLeft(deadline), promise);
      } finally {
        if (!reply) cancel();
      }
      if (reply && isReplyTo(reply, query)) return reply;
      throw new Error(reply ? "its response is not a DNS reply to the query" : QUERY_TIMED_OUT);
    },
  };
}

function overHttp2(session: ClientHttp2Session, url: URL): HttpClient {
  const idle = setTimeout(() => session.destroy(), KEEP_ALIVE_MS).unref();
  let responses = 0;
  session.on("error", () => session.destroy()).on("goaway", () => session.close());
  const isUsable = (): boolean => !session.closed && !session.destroyed;
  return {
    isUsable,
    post(query, { onResponse, onError }) {
      const responsesBefore = responses;
      let answered = false;
      const stream = session.request({
        ":method": "POST",
        ":path": url.pathname + url.search,
        ...headersFor(url, query),
      });
      const fail = (): void => {
        const Failure = responses > 0 && !isUsable() ? StaleConnection : Error;
        if (!answered) onError(new Failure("it closed the request without an answer"));
      };
      idle.refresh();
      stream.on("error", fail).on("close", fail);
      stream.on("response", (headers) => {
        answered = true;
        responses++;
        onResponse(headers[":status"], stream);
      });
      stream.end(query);
      return () => {
        stream.close(constants.NGHTTP2_CANCEL);
        // The connection may be dead. It takes no more queries, and ends with those that it has.
        if (responses === responsesBefore) session.close();
      };
    },
  };
}

function overHttp1(peer: DnsPeer, url: URL): HttpClient {
  const agent = new Agent({ keepAlive: true, maxSockets: MAX_HTTP1_CONNECTIONS, timeout: KEEP_ALIVE_MS });
  return {
    isUsable: () => true,
    post(query, { onResponse, onError }) {
      const path = url.pathname + url.search;
      const headers = { host: url.host, ...headersFor(url, query) };
      const { host, port, servername, rejectUnauthorized } = tlsOptions(peer);
      const sent = request({
        host,
        port,
        servername,
        rejectUnauthorized,
        agent,
        method: "POST",
        path,
        headers,
      });
      sent.on("response", (response) => onResponse(response.statusCode, response));
      sent.on("error", (error) => onError(sent.reusedSocket ? new StaleConnection(error.message) : error));
      sent.end(query);
      return () => sent.destroy();
    },
  };
}

function headersFor({ username, password }: URL, query: Buffer): Record<string, string> {
  const headers = { accept: MEDIA_TYPE, "content-type": MEDIA_TYPE, "content-length": String(query.length) };
  if (username === "" && password === "") return headers;
  return {
    ...headers,
    authorization: `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString("base64")}`,
  };
}

async function readBody(status: number | undefined, body: Readable): Promise<Buffer> {
  body.on("error", () => {});
  if (status !== 200) throw new Error(`it answered with HTTP status ${status}`);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > MAX_MESSAGE_LENGTH) throw new Error("its response is longer than a DNS message can be");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
