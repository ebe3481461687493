// Staggered dials (RFC 8305, section 5): while one address of a backend is slow to answer, the next is tried too.
// The connection's own fields describe one dial, and the others wait in `opening.attempts`. Over TCP, only
// the first to connect is sent anything.
import { ACTIVE } from "../../telemetry/counters.ts";
import type { Context } from "../context/context.ts";
import { type Attempt, type Dialling, NO_SOCKET } from "../state/connection.ts";

const STAGGER_MS = 250;
/** Each takes a socket. */
const MAX_ATTEMPTS = 8;

/** Keeps the current dial going among the others, so that a new one can take its place. */
export function setAside(connection: Dialling): void {
  const { opening, remote, up, down } = connection;
  if (down.from === NO_SOCKET || !remote) return;
  const attempt = {
    socket: down.from,
    address: remote,
    startedAt: opening.dialledAt,
    negotiation: opening.negotiation,
  };
  opening.attempts = [...opening.attempts, attempt];
  down.from = up.to = NO_SOCKET;
  connection.backend?.counters.add(ACTIVE, -1);
}

/** Makes this the current dial. One that was set aside changes places with it. */
export function takeUp(connection: Dialling, attempt: Attempt): void {
  const { opening, up, down } = connection;
  setAside(connection);
  if (opening.attempts.length > 0) opening.attempts = opening.attempts.filter((other) => other !== attempt);
  opening.dialledAt = attempt.startedAt;
  opening.negotiation = attempt.negotiation;
  connection.remote = attempt.address;
  connection.state = "connecting";
  connection.backend?.counters.add(ACTIVE, 1);
  down.from = up.to = attempt.socket;
  down.readable = down.ended = down.unsure = false;
}

/** If the socket is that of a dial which was set aside, makes it the current one. */
export function takeUpSocket(connection: Dialling, socket: number): void {
  const attempt = connection.opening.attempts.find((other) => other.socket === socket);
  if (attempt) takeUp(connection, attempt);
}

/** Whether a dial has run out of time. If so, it is now the current one. */
export function takeUpOverdue({ now }: Context, connection: Dialling): boolean {
  const { attempts, dialledAt, plan } = connection.opening;
  const overdue = attempts.find(({ startedAt }) => startedAt + plan.timeouts.connect <= now);
  if (overdue) takeUp(connection, overdue);
  return overdue !== undefined || dialledAt + plan.timeouts.connect <= now;
}

export function mayStagger({ state, opening }: Dialling): boolean {
  return state === "connecting" && opening.addresses.length > 0 && opening.attempts.length + 1 < MAX_ATTEMPTS;
}

/** When the oldest dial runs out of time, or the next should begin. */
export function nextDialEvent({ now }: Context, connection: Dialling): number {
  const { attempts, dialledAt, plan } = connection.opening;
  const oldest = attempts.reduce((time, { startedAt }) => Math.min(time, startedAt), dialledAt);
  const deadline = oldest + plan.timeouts.connect;
  return mayStagger(connection) ? Math.min(deadline, now + STAGGER_MS) : deadline;
}
