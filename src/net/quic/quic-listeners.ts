import {
  encodeVersionNegotiation,
  isLongHeader,
  type LongHeader,
  MAX_ID_LENGTH,
  parseLongHeader,
} from "../../protocol/quic/header.ts";
import { HelloReader } from "../../protocol/quic/hello-reader.ts";
import { closeAfterBug, closeConnection } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { idKey } from "../context/flow-table.ts";
import { Connection, type QuicConnection } from "../state/connection.ts";
import { NO_SOCKET } from "../state/direction.ts";
import type { LiveListener } from "../state/live-config.ts";
import { wakeFlow } from "./dormancy.ts";
import { findByLongHeader, findByShortHeader, IdGuesses } from "./find-flow.ts";
import { forwardDatagrams } from "./flow-relay.ts";
import { onHandshakeDatagram, openFlow } from "./open-flow.ts";

/** Smaller Initials are dropped (RFC 9000, section 14.1), so that a reply cannot amplify an attack. */
const MIN_INITIAL_LENGTH = 1200;
const MAX_EARLY_DATAGRAMS = 64;

type QuicListener = LiveListener & { socket: number };

/** Sorts the datagrams of one worker's QUIC listeners into flows. */
export class QuicListeners {
  private listeners = new Map<number, QuicListener>();
  /** The 0-RTT datagrams that have overtaken their Initial. */
  private early: { key: string; datagram: Buffer; ecn: number }[] = [];
  private readonly guesses = new IdGuesses();

  constructor(private readonly context: Context) {}

  update(listeners: readonly QuicListener[], offload = false): void {
    const { sockets, flows } = this.context;
    const next = new Map(listeners.map((listener) => [listener.socket, listener]));
    for (const socket of this.listeners.keys()) if (!next.has(socket)) sockets.unwatchListener(socket);
    this.listeners = next;
    for (const connection of flows.all)
      if (!next.has(connection.quic.socket)) closeConnection(this.context, connection, "shutdown");
    if (next.size === 0) return;
    const { datagrams } = this.context;
    const unprepared = datagrams.offload === offload ? next.keys() : this.allSockets();
    datagrams.offload = offload;
    for (const socket of unprepared) datagrams.prepare(socket);
    for (const socket of next.keys()) sockets.watchListener(socket);
  }

  /** Returns false if the socket is not that of a QUIC listener. */
  onEvent(socket: number): boolean {
    const listener = this.listeners.size === 0 ? undefined : this.listeners.get(socket);
    if (!listener) return false;
    const count = this.context.datagrams.receive(socket);
    for (let first = 0; first < count; ) first = this.dispatch(listener, first, count);
    return true;
  }

  allSockets(): number[] {
    const toBackends = Array.from(this.context.flows.all, ({ down }) => down.from);
    return [...this.listeners.keys(), ...toBackends.filter((socket) => socket !== NO_SOCKET)];
  }

  /** Handles the run of one flow's datagrams that starts at `first`, in one send. Returns the index after it. */
  private dispatch(listener: QuicListener, first: number, count: number): number {
    const { context } = this;
    const { datagrams } = context;
    const datagram = datagrams.bytesAt(first);
    const long = isLongHeader(datagrams.firstByteAt(first));
    const found = long
      ? this.findOrOpen(listener, first, datagram)
      : findByShortHeader(context, listener.socket, first, datagram, this.guesses);
    let end = first + 1;
    const [only] = found;
    if (!long && found.length === 1 && only?.phase.state === "relaying")
      while (
        end < count &&
        !isLongHeader(datagrams.firstByteAt(end)) &&
        datagrams.matchesPrevious(end, only.quic.idLength)
      )
        end++;

    for (const connection of found) {
      const { phase, up, activeAt } = connection;
      try {
        if (phase.state !== "relaying")
          onHandshakeDatagram(context, connection, datagram, datagrams.ecnAt(first));
        else if (found.length > 1) {
          forwardDatagrams(context, connection, up, first, end);
          // A copy that may be for another flow is no sign that this one is alive.
          connection.activeAt = activeAt;
        } else if (wakeFlow(context, connection)) forwardDatagrams(context, connection, up, first, end);
      } catch (error) {
        closeAfterBug(context, connection, error);
      }
    }
    return end;
  }

  /** Returns the known flows of a long-header datagram. If there is none, it handles the datagram itself. */
  private findOrOpen(listener: QuicListener, index: number, datagram: Buffer): readonly QuicConnection[] {
    const { datagrams, draining } = this.context;
    const { socket } = listener;
    const header = parseLongHeader(datagram, 0);
    const isFullSize = datagram.length >= MIN_INITIAL_LENGTH;
    if (!header || (header.type === "initial" && !isFullSize)) return [];
    const known = findByLongHeader(this.context, socket, index, header);
    if (known.length > 0 || draining) return known;
    if (header.type === "initial") this.open(listener, index, datagram, header);
    else if (header.type === "early") {
      const key = idKey(socket, datagrams.peerAt(index).ip, header.destination);
      this.early.push({ key, datagram: Buffer.from(datagram), ecn: datagrams.ecnAt(index) });
      if (this.early.length > MAX_EARLY_DATAGRAMS) this.early.shift();
    } else if (header.type === "foreign" && header.version !== 0 && isFullSize)
      datagrams.send(socket, encodeVersionNegotiation(header), datagrams.pathAt(index));
    return [];
  }

  private open(listener: QuicListener, index: number, datagram: Buffer, header: LongHeader): void {
    const { context } = this;
    const { datagrams } = context;
    const { socket, address } = listener;
    const { destination, source } = header;
    const reader = new HelloReader(header);
    if (Math.max(destination.length, source.length) > MAX_ID_LENGTH || !reader.isAuthentic(datagram)) return;
    const client = datagrams.peerAt(index);
    const quic = { socket, path: datagrams.pathAt(index), ids: [destination], idLength: 0, confirmed: false };
    const created = new Connection(context.nextId(), listener, NO_SOCKET, client, context.now);
    const connection = Object.assign(created, { quic, client });
    if (address.kind === "ip") connection.local = { ...address, ip: datagrams.localIpAt(index) };
    const key = idKey(socket, client.ip, destination);
    const earlier = this.early.filter((early) => early.key === key);
    if (earlier.length > 0) this.early = this.early.filter((early) => early.key !== key);
    try {
      if (!openFlow(context, connection, reader)) return;
      onHandshakeDatagram(context, connection, datagram, datagrams.ecnAt(index));
      for (const early of earlier) onHandshakeDatagram(context, connection, early.datagram, early.ecn);
    } catch (error) {
      closeAfterBug(context, connection, error);
    }
  }
}
