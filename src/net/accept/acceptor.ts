import { findRange } from "../../address/range.ts";
import { ACTIVE } from "../../telemetry/traffic/counters.ts";
import { closeAfterBug } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { admitClient, startHandshake } from "../hello/admit-client.ts";
import { chooseRoute } from "../hello/choose-route.ts";
import { readHello } from "../hello/read-hello.ts";
import { EAGAIN, isOutOfResources } from "../platform/errno.ts";
import { evictDormant } from "../quic/dormancy.ts";
import { Connection, type Handshake } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";

const ACCEPTS_PER_TURN = 32;
/** This is enough to empty the kernel's queue of a listener that is about to close. */
const LAST_ACCEPTS = 65_536;
const PAUSE_MS = 100;
/** For this long after a pause, free descriptors are counted exactly, so that the reserve is not used up. */
const SHORTAGE_MS = 60_000;
const EVICTED_FLOWS_PER_PAUSE = 64;

/** Accepts TCP clients, and leaves them queued in the kernel while descriptors are short. */
export class Acceptor {
  /** When `resume` is due. */
  deadline = Infinity;
  private listeners = new Map<number, LiveListener>();
  private shortUntil = 0;

  constructor(private readonly context: Context) {}

  /** Call this before the configuration changes, so that clients queued on a removed listener are still served. */
  update(listeners: readonly LiveListener[]): void {
    const { sockets } = this.context;
    const next = new Map(
      listeners.flatMap((listener) => listener.sockets.map((socket) => [socket, listener])),
    );
    for (const [socket, listener] of this.listeners) {
      if (next.has(socket) || this.paused) continue;
      this.acceptFrom(listener, socket, LAST_ACCEPTS);
      sockets.unwatchListener(socket);
    }
    for (const socket of next.keys())
      if (!this.listeners.has(socket) && !this.paused) sockets.watchListener(socket);
    this.listeners = next;
  }

  onEvent(socket: number): void {
    const listener = this.listeners.get(socket);
    if (!listener || this.paused) return;
    this.acceptFrom(listener, socket, ACCEPTS_PER_TURN);

    // The kernel wakes the first idle worker in its queue, so one with more than its share goes to the back.
    const { sockets, config, settings } = this.context;
    if (settings.workerCount === 1 || this.paused) return;
    if (config.totals.ownShare(ACTIVE) * settings.workerCount > config.totals.total(ACTIVE)) {
      sockets.unwatchListener(socket);
      sockets.watchListener(socket);
    }
  }

  resume(): void {
    const { sockets, now } = this.context;
    if (!sockets.hasSpareFds()) evictDormant(this.context, EVICTED_FLOWS_PER_PAUSE);
    this.deadline = sockets.hasSpareFds() ? Infinity : now + PAUSE_MS;
    if (!this.paused) for (const socket of this.listeners.keys()) sockets.watchListener(socket);
  }

  private get paused(): boolean {
    return this.deadline !== Infinity;
  }

  private acceptFrom(listener: LiveListener, listening: number, limit: number): void {
    const { sockets, now } = this.context;
    for (let accepted = 0; accepted < limit; accepted++) {
      const socket = sockets.accept(listening);
      if (socket === -EAGAIN) return;
      if (socket >= 0) openConnection(this.context, listener, socket);
      const lastAccepted = now < this.shortUntil ? undefined : socket;
      // Any other error belongs to one client that has already gone.
      if (socket < 0 ? isOutOfResources(socket) : !sockets.hasSpareFds(lastAccepted)) {
        this.pause();
        return;
      }
    }
  }

  private pause(): void {
    const { sockets, now, reporter } = this.context;
    for (const socket of this.listeners.keys()) sockets.unwatchListener(socket);
    this.deadline = now + PAUSE_MS;
    this.shortUntil = now + SHORTAGE_MS;
    const message =
      "out of file descriptors: new clients wait until some are free. Raise the hard limit (ulimit -Hn, or LimitNOFILE= under systemd)";
    reporter.warn("descriptors", message);
  }
}

/** Takes the socket that was just accepted as far as it can go without waiting. */
function openConnection(context: Context, listener: LiveListener, socket: number): void {
  const { sockets, now } = context;
  const connection = new Connection(context.nextId(), listener, socket, sockets.acceptedPeer(), now);
  try {
    context.connections.set(socket, connection);
    const handshake = startHandshake(context, connection);
    if (listener.logsLocal) connection.local = sockets.localAddress(socket);
    startReading(context, handshake);
    const { state } = connection.phase;
    if (state === "reading") context.timers.set(connection, now + context.config.timeouts.hello);
    if (state !== "closed") sockets.watch(socket);
  } catch (error) {
    closeAfterBug(context, connection, error);
  }
}

function startReading(context: Context, handshake: Handshake): void {
  const { connection } = handshake;
  if (findRange(connection.listener.acceptProxy, connection.client)) handshake.proxyHeader = "required";
  else if (!admitClient(context, connection)) return;
  else if (connection.listener.protocol === "tcp") {
    chooseRoute(context, handshake);
    return;
  }
  // The hello has often arrived already, and then the connection never has to wait for it.
  connection.up.readable = true;
  readHello(context, handshake);
}
