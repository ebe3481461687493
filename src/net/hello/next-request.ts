// What becomes of an HTTP connection whose next request has been held up. One that is for another route
// waits until the earlier ones are answered, and then starts over as a new connection on the same socket.
import { type RequestStream, type Stall, takeHeld } from "../../protocol/http/request-stream.ts";
import { isAnswered, isTunnelUndecided } from "../../protocol/http/response-stream.ts";
import { NO_ENTRY } from "../../routing/client-table.ts";
import { finishWithBackend, note, refuse } from "../close/close.ts";
import { type Context, enqueue } from "../context/context.ts";
import { followHttp } from "../relay/inspection.ts";
import { countBytes } from "../relay/relay.ts";
import { cutOff, discardFlow, endFlow, pollDelivery } from "../relay/teardown.ts";
import { Connection } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";
import { begin, shedSurplus } from "./choose-route.ts";
import { inspect } from "./read-hello.ts";

/** For after the relay has moved what it can. */
export function resolveStall(context: Context, connection: Connection): void {
  const { http, up, down } = connection;
  if (!http?.stall || connection.state !== "relaying" || up.done || up.pending || up.pipe) return;
  const { stall, responses } = http;
  if (stall.status === "undecided" && !isTunnelUndecided(responses)) resume(context, connection, http);
  else if (down.done) stopRequests(context, connection);
  else if (stall.status === "undecided") return;
  else if (http.phase === "head" && isAnswered(responses)) startOver(context, connection, http, stall);
  else if (stall.status !== "elsewhere") cutOff(context, connection, stall.status, stall.why);
  else if (responses.state === "until_close" ? up.ended : responses.state !== "following")
    stopRequests(context, connection);
}

function resume(context: Context, connection: Connection, http: RequestStream): void {
  const { up } = connection;
  const held = takeHeld(http);
  const passed = followHttp(context, connection, http, up, held);
  countBytes(context, connection, up, held.length - http.held.length);
  if (passed.length > 0) up.pending = passed;
  enqueue(context, connection);
}

/** Lets the backend finish and close, after which the client asks again on a new connection. */
function stopRequests(context: Context, connection: Connection): void {
  const { up } = connection;
  note(connection, "the client's last request was not passed on");
  discardFlow(context, up);
  if (!up.failed) endFlow(context, connection, up);
  enqueue(context, connection);
}

function startOver(context: Context, connection: Connection, http: RequestStream, stall: Stall): void {
  const { up, down } = connection;
  const listener = findListener(context, connection);
  if (!listener || http.responses.closing) {
    stopRequests(context, connection);
    return;
  }
  // The router may have to answer next, and its answers rely on room in the socket.
  if (down.pending || down.pipe) return;
  if (context.sockets.unsent(down.to) > 0) {
    pollDelivery(context, connection);
    return;
  }

  const next = new Connection(context.ids.next(), listener, up.from, connection.client, context.now);
  Object.assign(next.up, { readable: up.readable, ended: up.ended, unsure: up.unsure });
  next.local = connection.local;
  next.ranked = true;
  [next.clientEntry, connection.clientEntry] = [connection.clientEntry, NO_ENTRY];
  finishWithBackend(context, connection);
  context.connections.set(up.from, next);
  context.timers.set(next, context.now + context.plan.timeouts.hello);

  const reading = begin(context, next);
  const bytes = takeHeld(http);
  Object.assign(reading.opening, { bytes, length: bytes.length });
  context.buffers.charge(next, bytes.length);
  if ("why" in stall) refuse(context, next, stall.status, stall.why);
  else inspect(context, reading);
  shedSurplus(context);
}

/** The connection's listener as it is now, unless a reload has taken it away. */
function findListener({ plan }: Context, { listener }: Connection): LiveListener | undefined {
  return plan.listeners.find(({ name, protocol }) => name === listener.name && protocol === "http");
}
