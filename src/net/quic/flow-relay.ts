import { isLongHeader, MAX_ID_LENGTH, parseLongHeader } from "../../protocol/quic/header.ts";
import { closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { assignLimiters } from "../context/limits.ts";
import { selectAttempt } from "../dial/attempts.ts";
import { completeDial } from "../dial/complete-dial.ts";
import { onDialError } from "../dial/dial.ts";
import { EAGAIN, EMSGSIZE } from "../platform/errno.ts";
import type { QuicConnection } from "../state/connection.ts";
import { DORMANT_AFTER_MS, makeDormant, wakeFlow } from "./dormancy.ts";
import { forwardDatagrams, sendQueued } from "./forward.ts";

/** Only silence tells that a flow has ended. Browsers give up after 30 seconds. */
const IDLE_MS = 120_000;
const DRAINING_IDLE_MS = 2000;

export function onBackendDatagrams(context: Context, connection: QuicConnection, socket: number): void {
  const { datagrams, flows } = context;
  const dial = connection.phase.state === "connecting" ? connection.phase : undefined;
  const attempt = dial && selectAttempt(dial, socket);
  const count = datagrams.receive(socket);
  // A datagram that was too large for the path says nothing against the backend (RFC 9000, section 14).
  if (count === -EAGAIN || count === -EMSGSIZE) return;
  if (count < 0) {
    // After the dial, the two ends know better than an ICMP error whether their connection lives.
    if (attempt) onDialError(context, dial, attempt.address, count);
    return;
  }
  if (attempt) {
    completeDial(context, dial, attempt);
    startFlowRelay(context, connection);
  }
  for (let index = 0; index < count; index++) {
    if (!isLongHeader(datagrams.firstByteAt(index))) continue;
    // This includes Retry packets, since the client's next Initial goes to the ID that they give.
    const header = parseLongHeader(datagrams.bytesAt(index), 0);
    if (!header || header.type === "foreign" || header.source.length > MAX_ID_LENGTH) continue;
    flows.addId(connection, header.source);
    connection.quic.idLength = header.source.length;
    if (header.source !== "") flows.idLengths.add(header.source.length);
  }
  if (wakeFlow(context, connection)) forwardDatagrams(context, connection, connection.down, 0, count);
}

export function startFlowRelay(context: Context, connection: QuicConnection): void {
  connection.activeAt = context.now;
  assignLimiters(context, connection);
  onFlowTimer(context, connection);
}

export function onFlowTimer(context: Context, connection: QuicConnection): void {
  const { now, timers, flows } = context;
  const { timeouts } = context.config;
  const { quic, up, down } = connection;
  if (quic.queues?.size) connection.activeAt = now;
  const idle = Math.min(timeouts.idle || IDLE_MS, context.draining ? DRAINING_IDLE_MS : IDLE_MS);
  const deadline = connection.activeAt + (quic.confirmed ? idle : Math.min(idle, timeouts.hello));
  if (deadline <= now) {
    if (!quic.confirmed) connection.addDetail("the client never finished its handshake");
    closeConnection(context, connection, "idle_timeout");
    return;
  }
  const dormantAt = connection.activeAt + DORMANT_AFTER_MS;
  if (dormantAt <= now && !flows.dormant.has(connection)) makeDormant(context, connection);
  timers.set(connection, dormantAt <= now ? deadline : Math.min(deadline, dormantAt));
  sendQueued(context, connection, up);
  sendQueued(context, connection, down);
}
