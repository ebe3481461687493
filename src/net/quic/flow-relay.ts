// Passes a flow's datagrams on, unchanged.
import { isLong, parseLongHeader } from "../../protocol/quic/header.ts";
import { finish, note, refuse } from "../close.ts";
import type { Dialling, Flow } from "../connection.ts";
import type { Context } from "../context.ts";
import { establish, onDialError, onDialTimer } from "../dial.ts";
import { EAGAIN } from "../errno.ts";
import { CLOCK_ORIGIN, setPace } from "../limits.ts";
import { countBytes } from "../relay.ts";
import type { Datagrams } from "../sockets.ts";
import type { QuicConnection } from "./flow.ts";

/** The end of a flow is encrypted, so silence is all that tells of it. Browsers give up after 30 seconds. */
const IDLE_MS = 120_000;
const DRAINING_IDLE_MS = 2000;
const MAX_ID_LENGTH = 20;

export function onBackendDatagrams(context: Context, connection: QuicConnection): void {
  const datagrams = context.sockets.datagrams as Datagrams;
  const count = datagrams.receive(connection.down.from);
  if (count === -EAGAIN) return;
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
    const bytes = datagrams.bytesAt(index);
    // Retry packets too: the client's next Initial goes to the ID that they give.
    const header = isLong(bytes)
      ? parseLongHeader(bytes.subarray(0, datagrams.lengthAt(index)), 0)
      : undefined;
    if (!header || header.type === "foreign" || header.source.length > MAX_ID_LENGTH) continue;
    context.flows.learn(connection, header.source);
    connection.quic.idLength = header.source.length;
    if (header.source !== "") context.flows.idLengths.add(header.source.length);
  }
  forward(context, connection, connection.down, 0, count);
}

export function startFlow(context: Context, connection: QuicConnection): void {
  connection.state = "relaying";
  connection.activeAt = context.now;
  setPace(context, connection);
  onFlowTimer(context, connection);
}

/** Sends on the datagrams of the batch from `first` up to `end`, but for those over the flow's bandwidth. */
export function forward(
  context: Context,
  connection: QuicConnection,
  flow: Flow,
  first: number,
  end: number,
): void {
  const datagrams = context.sockets.datagrams as Datagrams;
  let bytes = 0;
  let last = first;
  for (; last < end; last++) {
    const length = datagrams.lengthAt(last);
    if (flow.pace && !flow.pace.admits(length, CLOCK_ORIGIN + context.now)) break;
    bytes += length;
  }
  countBytes(context, connection, flow, bytes);
  if (flow === connection.up) datagrams.forward(flow.to, first, last);
  else datagrams.forward(connection.quic.socket, first, last, connection.quic.path);
}

export function onFlowTimer(context: Context, connection: QuicConnection): void {
  const { state, quic } = connection;
  const { timeouts } = context.plan;
  if (state === "reading")
    refuse(context, connection, "hello_timeout", `it was incomplete after ${quic.handshake?.bytes} bytes`);
  else if (state === "resolving" || state === "connecting")
    onDialTimer(context, connection as QuicConnection & Dialling);
  else if (state !== "relaying") finish(context, connection, state === "held" ? "dropped" : "closed");
  else {
    const idle = Math.min(timeouts.idle || IDLE_MS, context.draining ? DRAINING_IDLE_MS : IDLE_MS);
    const deadline = connection.activeAt + (quic.confirmed ? idle : Math.min(idle, timeouts.hello));
    if (deadline > context.now) context.timers.set(connection, deadline);
    else {
      if (!quic.confirmed) note(connection, "the client never finished its handshake");
      finish(context, connection, "idle_timeout");
    }
  }
}
