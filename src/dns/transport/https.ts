// DNS over HTTPS (RFC 8484). Some public servers speak only HTTP/2, and some private ones only HTTP/1.1.
import { type ClientHttp2Session, connect as connectHttp2, constants } from "node:http2";
import { Agent, request } from "node:https";
import { unescape as percentDecode } from "node:querystring";
import type { Readable } from "node:stream";
import { withDeadline } from "../../util/timeout.ts";
import { isReplyTo, MAX_MESSAGE_BYTES, withId } from "../wire/message.ts";
import {
  connectTls,
  type DnsConnection,
  type DnsPeer,
  KEEP_ALIVE_MS,
  QUERY_TIMED_OUT,
  reuseConnection,
  StaleConnection,
  type Transport,
  tlsOptions,
} from "./transport.ts";

const MEDIA_TYPE = "application/dns-message";
const MAX_HTTP1_CONNECTIONS = 16;

/** Sends a query and settles `reply`. Returns a function that cancels the request. */
type Post = (query: Buffer, reply: PromiseWithResolvers<Buffer>) => () => void;

export function httpsTransport(peer: DnsPeer, url: URL): Transport {
  return reuseConnection(async (deadline) => {
    const socket = await connectTls(peer, deadline, ["h2", "http/1.1"]);
    if (socket.alpnProtocol === "h2")
      return http2Connection(connectHttp2(url.origin, { createConnection: () => socket }), url);
    socket.destroy();
    return http1Connection(peer, url);
  });
}

async function exchangeOverHttp(post: Post, original: Buffer, deadline: number): Promise<Buffer> {
  // An ID of 0 lets HTTP caches work (RFC 8484, section 4.1).
  const query = withId(original, 0);
  const pending = Promise.withResolvers<Buffer>();
  const cancel = post(query, pending);
  const reply = await withDeadline(deadline, QUERY_TIMED_OUT, pending.promise).catch((error) => {
    cancel();
    throw error;
  });
  if (!isReplyTo(reply, query)) throw new Error("its response is not a DNS reply to the query");
  return reply;
}

function http2Connection(session: ClientHttp2Session, url: URL): DnsConnection {
  const idleTimer = setTimeout(() => session.destroy(), KEEP_ALIVE_MS).unref();
  let responses = 0;
  session.on("error", () => session.destroy()).on("goaway", () => session.close());
  const isUsable = (): boolean => !session.closed && !session.destroyed;
  const post: Post = (query, { resolve, reject }) => {
    const responsesBefore = responses;
    let answered = false;
    const stream = session.request({
      ":method": "POST",
      ":path": url.pathname + url.search,
      ...headersFor(url, query),
    });
    const fail = (): void => {
      const Failure = responses > 0 && !isUsable() ? StaleConnection : Error;
      if (!answered) reject(new Failure("it closed the request without an answer"));
    };
    idleTimer.refresh();
    stream.on("error", fail).on("close", fail);
    stream.on("response", (headers) => {
      answered = true;
      responses++;
      readBody(headers[":status"], stream).then(resolve, reject);
    });
    stream.end(query);
    return () => {
      stream.close(constants.NGHTTP2_CANCEL);
      // Nothing has arrived meanwhile, so the connection may be dead. It closes once its other requests end.
      if (responses === responsesBefore) session.close();
    };
  };
  return { isUsable, exchange: (query, deadline) => exchangeOverHttp(post, query, deadline) };
}

function http1Connection(peer: DnsPeer, url: URL): DnsConnection {
  // The agent has the TLS options, since it would not reuse the socket of a request with its own checkServerIdentity.
  const agent = new Agent({
    ...tlsOptions(peer),
    keepAlive: true,
    maxSockets: MAX_HTTP1_CONNECTIONS,
    timeout: KEEP_ALIVE_MS,
  });
  const post: Post = (query, { resolve, reject }) => {
    const path = url.pathname + url.search;
    const headers = { host: url.host, ...headersFor(url, query) };
    const outgoing = request({ host: peer.ip, port: peer.port, agent, method: "POST", path, headers });
    outgoing.on("response", (response) => readBody(response.statusCode, response).then(resolve, reject));
    outgoing.on("error", (error) =>
      reject(outgoing.reusedSocket ? new StaleConnection(error.message) : error),
    );
    outgoing.end(query);
    return () => outgoing.destroy();
  };
  return { isUsable: () => true, exchange: (query, deadline) => exchangeOverHttp(post, query, deadline) };
}

function headersFor({ username, password }: URL, query: Buffer): Record<string, string> {
  const headers = { accept: MEDIA_TYPE, "content-type": MEDIA_TYPE, "content-length": String(query.length) };
  if (username === "" && password === "") return headers;
  const credentials = Buffer.from(percentDecode(`${username}:${password}`)).toString("base64");
  return { ...headers, authorization: `Basic ${credentials}` };
}

async function readBody(status: number | undefined, body: Readable): Promise<Buffer> {
  body.on("error", () => {});
  if (status !== 200) throw new Error(`it answered with HTTP status ${status}`);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > MAX_MESSAGE_BYTES) throw new Error("its response is longer than a DNS message can be");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
