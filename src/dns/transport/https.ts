// DNS over HTTPS (RFC 8484). Some public servers speak only HTTP/2, and some private ones only HTTP/1.1.
import { type ClientHttp2Session, connect as connectHttp2, constants } from "node:http2";
import { Agent, request } from "node:https";
import type { Readable } from "node:stream";
import { withDeadline } from "../../util/timeout.ts";
import { withId } from "../wire/message.ts";
import { checkHttpReply, checkHttpStatus, headersFor, readHttpBody } from "./http-message.ts";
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
  checkHttpReply(reply, query);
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

async function readBody(status: number | undefined, body: Readable): Promise<Buffer> {
  body.on("error", () => {});
  checkHttpStatus(status);
  return readHttpBody(body);
}
