import { ACTIVE } from "../../telemetry/counters.ts";
import type { Context } from "../context/context.ts";
import { EAGAIN, isExhaustion } from "../platform/errno.ts";
import { evictDormant } from "../quic/dormancy.ts";
import { Connection } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";
import { handleAccept } from "../worker/dispatch.ts";
import type { WorkerSettings } from "../worker/messages.ts";

const ACCEPTS_PER_TURN = 32;
/** Enough to empty the kernel's queue of a listener that is about to close. */
const LAST_ACCEPTS = 65_536;
const PAUSE_MS = 100;
/** For this long after a pause, room is checked after each client, or each resume would use up more of the reserve. */
const SHORTAGE_MS = 60_000;
/** How many dormant QUIC flows give up their descriptors after each pause. */
const EVICTED_FLOWS = 64;

/** Takes new clients from the listeners, and leaves them queued while descriptors are short. */
export class Acceptor {
  /** When `resume` is due. */
  deadline = Number.POSITIVE_INFINITY;
  private listeners = new Map<number, LiveListener>();
  private readonly lanes: number;
  private shortUntil = 0;

  constructor({ lanes }: WorkerSettings) {
    this.lanes = lanes;
  }

  /** Call this before the context's plan changes: clients queued on a leaving listener are still served. */
  update(context: Context, listeners: readonly LiveListener[]): void {
    const next = new Map(
      listeners.flatMap((listener) => listener.sockets.map((socket) => [socket, listener])),
    );
    for (const [socket, listener] of this.listeners) {
      if (next.has(socket) || this.paused) continue;
      this.acceptFrom(context, listener, socket, LAST_ACCEPTS);
      context.sockets.unwatchListener(socket);
    }
    for (const socket of next.keys()) {
      if (!this.listeners.has(socket) && !this.paused) context.sockets.watchListener(socket);
    }
    this.listeners = next;
  }

  onEvent(context: Context, socket: number): void {
    const listener = this.listeners.get(socket);
    if (!listener || this.paused) return;
    this.acceptFrom(context, listener, socket, ACCEPTS_PER_TURN);

    // The kernel wakes the first idle worker in line, so one with more than its share goes to the back.
    const { totals } = context.plan;
    if (this.lanes > 1 && !this.paused && totals.own(ACTIVE) * this.lanes > totals.total(ACTIVE)) {
      context.sockets.unwatchListener(socket);
      context.sockets.watchListener(socket);
    }
  }

  resume(context: Context): void {
    if (!context.sockets.hasRoom()) evictDormant(context, EVICTED_FLOWS);
    if (!context.sockets.hasRoom()) {
      this.deadline = context.now + PAUSE_MS;
      return;
    }
    this.deadline = Number.POSITIVE_INFINITY;
    for (const socket of this.listeners.keys()) context.sockets.watchListener(socket);
  }

  private get paused(): boolean {
    return this.deadline !== Number.POSITIVE_INFINITY;
  }

  private acceptFrom(context: Context, listener: LiveListener, listening: number, limit: number): void {
    const { sockets } = context;
    for (let accepted = 0; accepted < limit; accepted++) {
      const socket = sockets.accept(listening);
      if (socket === -EAGAIN) return;
      if (socket >= 0) {
        handleAccept(
          context,
          new Connection(context.ids.next(), listener, socket, sockets.acceptedPeer(), context.now),
        );
      }
      const lastAccepted = context.now < this.shortUntil ? undefined : socket;
      // Any other error belongs to one client that has already gone.
      if (socket < 0 ? isExhaustion(socket) : !sockets.hasRoom(lastAccepted)) {
        this.pause(context);
        return;
      }
    }
  }

  private pause(context: Context): void {
    for (const socket of this.listeners.keys()) context.sockets.unwatchListener(socket);
    this.deadline = context.now + PAUSE_MS;
    this.shortUntil = context.now + SHORTAGE_MS;
    const message =
      "out of file descriptors: new clients wait until some are free. Raise the hard limit (ulimit -Hn, or LimitNOFILE= under systemd)";
    context.reporter.warn("descriptors", message, context.now);
  }
}
