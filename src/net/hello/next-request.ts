// Handles an HTTP request that the relay has held back. A request for another route waits until the earlier
// ones are answered, and then starts over as a new connection on the same socket.
import { endStall, type RequestStream, type StallReason } from "../../protocol/http/request-stream.ts";
import { isFullyAnswered, isTunnelUndecided } from "../../protocol/http/response-stream.ts";
import { NO_ENTRY } from "../../routing/client-table.ts";
import { closeBackend, releaseAndLog } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { followHttp } from "../relay/inspection.ts";
import { abortRelay, endDirection, pollDelivery, startDiscarding } from "../relay/teardown.ts";
import { Connection, type RelayState } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";
import { evictHandshakes, startHandshake } from "./admit-client.ts";
import { parseHello } from "./read-hello.ts";

/** Call this after the relay has moved what it can. It does nothing unless a request is held back. */
export function handleHeldRequest(context: Context, { phase: relay, up, down }: Connection): void {
  if (relay.state !== "relaying" || !relay.http?.stall || up.done || up.pending || up.pipe) return;
  const { http } = relay;
  const { stall, responses } = relay.http;
  if (stall.status === "undecided" && !isTunnelUndecided(responses)) resume(context, relay, http);
  else if (down.done) stopRequests(context, relay);
  else if (stall.status === "undecided") return;
  else if (http.phase === "head" && isFullyAnswered(responses)) startOver(context, relay, http, stall);
  else if (stall.status !== "elsewhere") abortRelay(context, relay, stall.status, stall.why);
  else if (responses.state === "until_close" ? up.ended : responses.state !== "following")
    stopRequests(context, relay);
}

function resume(context: Context, relay: RelayState, http: RequestStream): void {
  const { connection } = relay;
  const held = endStall(http);
  const passed = followHttp(context, connection, http, connection.up, held);
  context.countBytes(connection, connection.up, held.length - http.held.length);
  if (passed.length > 0) connection.up.pending = passed;
  context.enqueue(relay);
}

/** Lets the backend finish and close, after which the client asks again on a new connection. */
function stopRequests(context: Context, relay: RelayState): void {
  const { up } = relay.connection;
  relay.connection.addDetail("the client's last request was not passed on");
  startDiscarding(context, up);
  if (!up.failed) endDirection(context, relay, up);
  context.enqueue(relay);
}

function startOver(context: Context, relay: RelayState, http: RequestStream, stall: StallReason): void {
  const { connection } = relay;
  const { down } = connection;
  // A reload may have changed or removed the listener.
  const listener = context.config.listeners.find(
    ({ name, protocol }) => name === connection.listener.name && protocol === "http",
  );
  if (!listener || http.responses.closing) {
    stopRequests(context, relay);
    return;
  }
  // The router may have to reply next, and its replies rely on room in the socket.
  if (down.pending || down.pipe) return;
  if (context.sockets.unsent(down.to) > 0) {
    pollDelivery(context, connection);
    return;
  }

  const next = replaceConnection(context, connection, listener);
  const handshake = startHandshake(context, next);
  handshake.bytes = endStall(http);
  handshake.length = handshake.bytes.length;
  context.buffers.setSize(next, handshake.length);
  if ("why" in stall) refuseClient(context, next, stall.status, stall.why);
  else parseHello(context, handshake);
  evictHandshakes(context);
}

/** Ends a connection, and returns a new one that has its client's socket and its place under the limits. */
function replaceConnection(context: Context, old: Connection, listener: LiveListener): Connection {
  const { from, readable, ended, mustDrain } = old.up;
  const next = new Connection(context.nextId(), listener, from, old.client, context.now);
  Object.assign(next.up, { readable, ended, mustDrain });
  next.local = old.local;
  next.ranked = true;
  next.clientEntry = old.clientEntry;
  old.clientEntry = NO_ENTRY;
  // The next dial may need the same pair of addresses, which a clean close would leave in TIME_WAIT.
  closeBackend(context, old, old.route?.source === "client");
  releaseAndLog(context, old, "closed");
  old.phase = { state: "closed" };
  context.timers.cancel(old);
  context.connections.set(from, next);
  context.timers.set(next, context.now + context.config.timeouts.hello);
  return next;
}
