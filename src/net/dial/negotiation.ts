// The dialogues between a dial and the client's first bytes: with a proxy, and with a Postgres server.
import type { IpAddress } from "../../address/socket-address.ts";
import { type Dialogue, DialogueError } from "../../protocol/dialogue.ts";
import { httpConnect } from "../../protocol/http-connect.ts";
import { requestTls } from "../../protocol/postgres.ts";
import { socks5Connect } from "../../protocol/socks5.ts";
import { VERSION } from "../../runtime.ts";
import { describeErrorCode } from "../../text/errors.ts";
import { askBridge } from "../bridge/request.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN, errorCode } from "../platform/errno.ts";
import type { Dialling, Negotiation } from "../state/connection.ts";

const NOTHING = Buffer.alloc(0);

/** Undefined if there is nothing to negotiate. */
export function planNegotiation({ opening, route, remote }: Dialling): Negotiation | undefined {
  const { via, source } = route;
  const { target, plan } = opening;
  if (!via && opening.postgres !== "negotiated") return undefined;
  const withProxy: Dialogue[] = [];
  if (via && target) {
    const { host, port } = target;
    if (via.scheme === "https" && plan.bridge) {
      withProxy.push(
        askBridge({ token: plan.bridge.token, address: remote as IpAddress, host: via.host, source }),
      );
    }
    withProxy.push(
      via.scheme === "socks5"
        ? socks5Connect(host, port, via.credentials)
        : httpConnect(host, port, via.credentials, `sni-edge/${VERSION}`),
    );
  }
  const dialogues: Negotiation["dialogues"] = withProxy.map((dialogue) => ({
    dialogue,
    refusal: "proxy_failed",
  }));
  if (opening.postgres === "negotiated")
    dialogues.push({ dialogue: requestTls(opening.prefix ?? NOTHING), refusal: "connect_failed" });
  return {
    dialogues,
    exchange: dialogues[0]?.dialogue.next(NOTHING).value as Negotiation["exchange"],
    received: NOTHING,
  };
}

/** Reads and answers what has arrived. True once all is agreed; throws a DialogueError if it cannot be. */
export function negotiate({ sockets }: Context, { down }: Dialling, negotiation: Negotiation): boolean {
  const { dialogues } = negotiation;
  for (;;) {
    const length = negotiation.exchange.measure(negotiation.received);
    if (length > negotiation.received.length) {
      const count = sockets.read(down.from, sockets.buffer.length);
      if (count === -EAGAIN) return false;
      if (count <= 0)
        throw new DialogueError(
          count === 0 ? "it closed without an answer" : describeErrorCode(errorCode(count)),
        );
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
    if (sockets.write(down.from, next.send, next.send.length, false) !== next.send.length)
      throw new DialogueError("it closed early");
  }
}
