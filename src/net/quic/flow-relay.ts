// A flow that has a backend: what that sends, and when the flow ends.
import { isLong, MAX_ID_LENGTH, parseLongHeader } from "../../protocol/quic/header.ts";
import { finish, note, refuse } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { setPace } from "../context/limits.ts";
import { establish, onDialError, onDialTimer } from "../dial/dial.ts";
import { EAGAIN, EMSGSIZE } from "../platform/errno.ts";
import type { Datagrams } from "../platform/sockets.ts";
import type { Dialling } from "../state/connection.ts";
import type { QuicConnection } from "../state/quic-flow.ts";
import { DORMANT_AFTER_MS, makeDormant, wake } from "./dormancy.ts";
import { forward, sendQueued } from "./forward.ts";

/** The end of a flow is encrypted, so silence is all that tells of it. Browsers give up after 30 seconds. */
const IDLE_MS = 120_000;
const DRAINING_IDLE_MS = 2000;

export function onBackendDatagrams(context: Context, connection: QuicConnection): void {
  const datagrams = context.sockets.datagrams as Datagrams;
  const count = datagrams.receive(connection.down.from);
  // That one datagram was too large for the path says nothing against the backend (RFC 9000, section 14).
  if (count === -EAGAIN || count === -EMSGSIZE) return;
  if (count < 0) {
    // Later, the two ends know better than an ICMP error whether their connection lives.
    if (connection.state === "connecting")
      onDialError(context, connection as QuicConnection & Dialling, count);
    return;
  }
  if (connection.state === "connecting") {
    establish(context, connection as QuicConnection & Dialling);
    startFlow(context, connection);
  }
  for (let index = 0; index < count; index++) {
    if (!isLong(datagrams.firstByteAt(index))) continue;
    // Retry packets too: the client's next Initial goes to the ID that they give.
    const header = parseLongHeader(datagrams.bytesAt(index), 0);
    if (!header || header.type === "foreign" || header.source.length > MAX_ID_LENGTH) continue;
    context.flows.learn(connection, header.source);
    connection.quic.idLength = header.source.length;
    if (header.source !== "") context.flows.idLengths.add(header.source.length);
  }
  if (wake(context, connection)) forward(context, connection, connection.down, 0, count);
}

export function startFlow(context: Context, connection: QuicConnection): void {
  connection.state = "relaying";
  connection.activeAt = context.now;
  setPace(context, connection);
  onFlowTimer(context, connection);
}

export function onFlowTimer(context: Context, connection: QuicConnection): void {
  const { state, quic } = connection;
  if (state === "reading")
    refuse(context, connection, "hello_timeout", `it was incomplete after ${quic.handshake?.bytes} bytes`);
  else if (state === "resolving" || state === "connecting")
    onDialTimer(context, connection as QuicConnection & Dialling);
  else if (state !== "relaying") finish(context, connection, state === "held" ? "dropped" : "closed");
  else onRelayingTimer(context, connection);
}

function onRelayingTimer(context: Context, connection: QuicConnection): void {
  const { now, timers, flows } = context;
  const { timeouts } = context.plan;
  const { quic, up, down } = connection;
  if (quic.queues?.size) connection.activeAt = now;
  const idle = Math.min(timeouts.idle || IDLE_MS, context.draining ? DRAINING_IDLE_MS : IDLE_MS);
  const deadline = connection.activeAt + (quic.confirmed ? idle : Math.min(idle, timeouts.hello));
  if (deadline <= now) {
    if (!quic.confirmed) note(connection, "the client never finished its handshake");
    finish(context, connection, "idle_timeout");
    return;
  }
  const dormantAt = connection.activeAt + DORMANT_AFTER_MS;
  if (dormantAt <= now && !flows.dormant.has(connection)) makeDormant(context, connection);
  timers.set(connection, dormantAt <= now ? deadline : Math.min(deadline, dormantAt));
  sendQueued(context, connection, up);
  sendQueued(context, connection, down);
}
