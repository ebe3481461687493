// Runs the negotiations that come before the client's bytes: with a proxy, and with a Postgres server.
import type { SocketAddress } from "../../address/socket-address.ts";
import { httpConnect } from "../../protocol/http-connect.ts";
import { NegotiationError } from "../../protocol/negotiator.ts";
import { negotiatePostgresTls } from "../../protocol/postgres.ts";
import { socks5Connect } from "../../protocol/socks5.ts";
import { VERSION } from "../../runtime.ts";
import { askBridge } from "../bridge/request.ts";
import type { Context } from "../context/context.ts";
import { describeErrno, EAGAIN } from "../platform/errno.ts";
import type { DialState } from "../state/connection.ts";
import type { Negotiation } from "../state/dial-attempt.ts";

const NOTHING = Buffer.alloc(0);

export function planNegotiation(dial: DialState, address: SocketAddress): Negotiation | undefined {
  const { via, source } = dial.route;
  const { config, postgres } = dial.handshake;
  if (!via && postgres !== "negotiated") return undefined;
  const negotiators: Negotiation["negotiators"] = [];
  if (via?.scheme === "https" && config.bridge && address.kind === "ip") {
    const negotiator = askBridge({ token: config.bridge.token, address, host: via.host, source });
    negotiators.push({ negotiator, refusal: "proxy_failed" });
  }
  if (via && dial.proxyTarget) {
    const { host, port } = dial.proxyTarget;
    const negotiator =
      via.scheme === "socks5"
        ? socks5Connect(host, port, via.credentials)
        : httpConnect(host, port, via.credentials, `sni-edge/${VERSION}`);
    negotiators.push({ negotiator, refusal: "proxy_failed" });
  }
  if (postgres === "negotiated") {
    const negotiator = negotiatePostgresTls(dial.proxyHeader ?? NOTHING);
    negotiators.push({ negotiator, refusal: "connect_failed" });
  }
  const roundTrip = negotiators[0]?.negotiator.next(NOTHING).value;
  return roundTrip ? { negotiators, roundTrip, received: NOTHING } : undefined;
}

/** Reads and answers what has arrived. Returns true once all is agreed, and throws a NegotiationError on failure. */
export function continueNegotiation({ sockets }: Context, socket: number, negotiation: Negotiation): boolean {
  const { negotiators } = negotiation;
  for (;;) {
    const length = negotiation.roundTrip.replyLength(negotiation.received);
    if (length > negotiation.received.length) {
      const count = sockets.read(socket, sockets.buffer.length);
      if (count === -EAGAIN) return false;
      if (count === 0) throw new NegotiationError("it closed without an answer");
      if (count < 0) throw new NegotiationError(describeErrno(count));
      negotiation.received = Buffer.concat([negotiation.received, sockets.buffer.subarray(0, count)]);
      continue;
    }
    let next = negotiators[0]?.negotiator.next(negotiation.received.subarray(0, length)).value;
    negotiation.received = negotiation.received.subarray(length);
    if (!next) negotiators.shift();
    next ??= negotiators[0]?.negotiator.next(NOTHING).value;
    if (!next) return true;
    negotiation.roundTrip = next;
    // Each message is far smaller than any socket's buffer.
    if (sockets.write(socket, next.send, next.send.length, false) !== next.send.length)
      throw new NegotiationError("it closed early");
  }
}
