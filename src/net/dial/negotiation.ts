// Runs the dialogues that come before the client's bytes: with a proxy, and with a Postgres server.
import type { SocketAddress } from "../../address/socket-address.ts";
import { DialogueError } from "../../protocol/dialogue.ts";
import { httpConnect } from "../../protocol/http-connect.ts";
import { requestTls } from "../../protocol/postgres.ts";
import { socks5Connect } from "../../protocol/socks5.ts";
import { VERSION } from "../../runtime.ts";
import { askBridge } from "../bridge/request.ts";
import type { Context } from "../context/context.ts";
import { describeErrno, EAGAIN } from "../platform/errno.ts";
import type { DialState } from "../state/connection.ts";
import type { Negotiation } from "../state/dial-attempt.ts";

const NOTHING = Buffer.alloc(0);

/** Returns undefined if there is nothing to negotiate. */
export function planNegotiation(dial: DialState, address: SocketAddress): Negotiation | undefined {
  const { via, source } = dial.route;
  const { config, postgres } = dial.handshake;
  if (!via && postgres !== "negotiated") return undefined;
  const dialogues: Negotiation["dialogues"] = [];
  if (via?.scheme === "https" && config.bridge && address.kind === "ip") {
    const dialogue = askBridge({ token: config.bridge.token, address, host: via.host, source });
    dialogues.push({ dialogue, refusal: "proxy_failed" });
  }
  if (via && dial.proxyTarget) {
    const { host, port } = dial.proxyTarget;
    const dialogue =
      via.scheme === "socks5"
        ? socks5Connect(host, port, via.credentials)
        : httpConnect(host, port, via.credentials, `sni-edge/${VERSION}`);
    dialogues.push({ dialogue, refusal: "proxy_failed" });
  }
  if (postgres === "negotiated")
    dialogues.push({ dialogue: requestTls(dial.proxyHeader ?? NOTHING), refusal: "connect_failed" });
  const exchange = dialogues[0]?.dialogue.next(NOTHING).value;
  return exchange ? { dialogues, exchange, received: NOTHING } : undefined;
}

/** Reads and answers what has arrived. Returns true once all is agreed, and throws a DialogueError on failure. */
export function continueNegotiation({ sockets }: Context, socket: number, negotiation: Negotiation): boolean {
  const { dialogues } = negotiation;
  for (;;) {
    const length = negotiation.exchange.measure(negotiation.received);
    if (length > negotiation.received.length) {
      const count = sockets.read(socket, sockets.buffer.length);
      if (count === -EAGAIN) return false;
      if (count === 0) throw new DialogueError("it closed without an answer");
      if (count < 0) throw new DialogueError(describeErrno(count));
      negotiation.received = Buffer.concat([negotiation.received, sockets.buffer.subarray(0, count)]);
      continue;
    }
    let next = dialogues[0]?.dialogue.next(negotiation.received.subarray(0, length)).value;
    negotiation.received = negotiation.received.subarray(length);
    if (!next) dialogues.shift();
    next ??= dialogues[0]?.dialogue.next(NOTHING).value;
    if (!next) return true;
    negotiation.exchange = next;
    // Each message is far smaller than any socket's buffer.
    if (sockets.write(socket, next.send, next.send.length, false) !== next.send.length)
      throw new DialogueError("it closed early");
  }
}
