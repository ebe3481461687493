import { createSocket } from "node:dgram";
import { isIpv6 } from "../../address/ip.ts";
import { withId } from "../server/reply.ts";
import { isReplyTo, isTruncated } from "../wire/message.ts";
import { streamTransport } from "./stream.ts";
import {
  connectTcp,
  type DnsPeer,
  QUERY_TIMED_OUT,
  randomId,
  type Transport,
  timeLeft,
} from "./transport.ts";

const RESEND_MS = 1000;

/** A truncated reply is fetched again over TCP. */
export function udpTransport(peer: DnsPeer): Transport {
  // It is seldom needed, and a small server may serve nothing else while a connection is open.
  const tcp = streamTransport((deadline) => connectTcp(peer, deadline), { keepAlive: false });
  return {
    async exchange(query, deadline) {
      const reply = await exchangeDatagrams(peer, withId(query, randomId()), deadline);
      return isTruncated(reply) ? tcp.exchange(query, deadline) : reply;
    },
  };
}

/** On a socket of its own, so that a forger must guess the port as well as the id (RFC 5452, section 9.2). */
async function exchangeDatagrams({ ip, port }: DnsPeer, query: Buffer, deadline: number): Promise<Buffer> {
  const { promise, resolve, reject } = Promise.withResolvers<Buffer>();
  const socket = createSocket(isIpv6(ip) ? "udp6" : "udp4");
  const timeout = setTimeout(() => reject(new Error(QUERY_TIMED_OUT)), timeLeft(deadline));
  let resend: ReturnType<typeof setTimeout> | undefined;
  const send = (): void => {
    resend = setTimeout(send, RESEND_MS);
    socket.send(query, (error) => error && reject(error));
  };
  try {
    socket.on("error", reject).on("message", (reply) => isReplyTo(reply, query) && resolve(reply));
    socket.once("connect", send).connect(port, ip);
    return await promise;
  } finally {
    clearTimeout(timeout);
    clearTimeout(resend);
    socket.off("connect", send).close();
  }
}
