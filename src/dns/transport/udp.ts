import { createSocket } from "node:dgram";
import { isIpv6 } from "../../address/ip.ts";
import { withDeadline } from "../../util/timeout.ts";
import { isReplyTo, isTruncated, withId } from "../wire/message.ts";
import { streamTransport } from "./stream.ts";
import { type DnsPeer, QUERY_TIMED_OUT, randomId, type Transport } from "./transport.ts";

export const RESEND_MS = 1000;

interface DatagramExchange {
  /** This is called for the first datagram, and for each resend. */
  nextDatagram(): Buffer;
  /** Returns undefined for a datagram that should be ignored. */
  readReply(datagram: Buffer): Buffer | undefined;
}

export function udpTransport(peer: DnsPeer): Transport {
  // TCP is seldom needed, and a small server may serve nobody else while a connection is open.
  const tcp = streamTransport(peer, { keepAlive: false });
  return {
    async exchange(original, deadline) {
      const query = withId(original, randomId());
      const reply = await exchangeDatagrams(peer, deadline, {
        nextDatagram: () => query,
        readReply: (datagram) => (isReplyTo(datagram, query) ? datagram : undefined),
      });
      return isTruncated(reply) ? tcp.exchange(query, deadline) : reply;
    },
  };
}

/** Uses a new socket for each query, so that a forger must guess the port and the ID (RFC 5452, section 9.2). */
export async function exchangeDatagrams(
  { ip, port }: DnsPeer,
  deadline: number,
  { nextDatagram, readReply }: DatagramExchange,
): Promise<Buffer> {
  const { promise, resolve, reject } = Promise.withResolvers<Buffer>();
  const socket = createSocket(isIpv6(ip) ? "udp6" : "udp4");
  let resend: NodeJS.Timeout | undefined;
  const send = (): void => {
    resend = setTimeout(send, RESEND_MS);
    socket.send(nextDatagram(), (error) => error && reject(error));
  };
  try {
    socket.on("error", reject).on("message", (datagram) => {
      const reply = readReply(datagram);
      if (reply) resolve(reply);
    });
    socket.once("connect", send).connect(port, ip);
    return await withDeadline(deadline, QUERY_TIMED_OUT, promise);
  } finally {
    clearTimeout(resend);
    socket.off("connect", send).close();
  }
}
