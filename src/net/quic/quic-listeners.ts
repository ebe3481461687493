import type { IpAddress } from "../../address/socket-address.ts";
import {
  encodeVersionNegotiation,
  isLong,
  type LongHeader,
  MAX_ID_LENGTH,
  parseLongHeader,
} from "../../protocol/quic/header.ts";
import { HelloReader } from "../../protocol/quic/hello-reader.ts";
import { finish } from "../close/close.ts";
import type { Context } from "../context/context.ts";
import { idKey } from "../context/flow-table.ts";
import type { Datagrams } from "../platform/sockets.ts";
import { Connection, NO_SOCKET } from "../state/connection.ts";
import type { LiveListener } from "../state/live-config.ts";
import type { QuicConnection } from "../state/quic-flow.ts";
import { contain } from "../worker/dispatch.ts";
import { wake } from "./dormancy.ts";
import { findByLongHeader, findByShortHeader } from "./find-flow.ts";
import { forward } from "./forward.ts";
import { IdGuesses } from "./id-guesses.ts";
import { openFlow, takeEarlyDatagram } from "./open-flow.ts";

/** A smaller datagram may not hold an Initial (RFC 9000, section 14.1), so that an answer cannot amplify an attack. */
const MIN_INITIAL_LENGTH = 1200;
const MAX_STRAYS = 64;

export type QuicListener = LiveListener & { socket: number };

/** Sorts the datagrams of one worker's QUIC listeners into flows. */
export class QuicListeners {
  private listeners = new Map<number, QuicListener>();
  /** 0-RTT datagrams that have overtaken their Initial. */
  private strays: { key: string; datagram: Buffer; ecn: number }[] = [];
  private readonly guesses = new IdGuesses();

  update(context: Context, listeners: readonly QuicListener[], offload = false): void {
    const next = new Map(listeners.map((listener) => [listener.socket, listener]));
    for (const socket of this.listeners.keys())
      if (!next.has(socket)) context.sockets.unwatchListener(socket);
    this.listeners = next;
    for (const connection of context.flows.all)
      if (!next.has(connection.quic.socket)) finish(context, connection, "shutdown");
    const datagrams = next.size > 0 ? context.sockets.datagrams : undefined;
    if (!datagrams) return;
    const unprepared = datagrams.offload === offload ? next.keys() : this.allSockets(context);
    datagrams.offload = offload;
    for (const socket of unprepared) datagrams.prepare(socket);
    for (const socket of next.keys()) context.sockets.watchListener(socket);
  }

  /** False if the socket is none of these. Datagrams of one flow that come in a row are sent on in one call. */
  onEvent(context: Context, socket: number): boolean {
    const listener = this.listeners.size === 0 ? undefined : this.listeners.get(socket);
    if (!listener) return false;
    const datagrams = context.sockets.datagrams as Datagrams;
    const count = datagrams.receive(socket);
    for (let first = 0; first < count; ) first = this.dispatch(context, listener, first, count);
    return true;
  }

  /** Those of the listeners, and those that their flows have to backends. */
  allSockets({ flows }: Context): number[] {
    const toBackends = Array.from(flows.all, ({ down }) => down.from).filter(
      (socket) => socket !== NO_SOCKET,
    );
    return [...this.listeners.keys(), ...toBackends];
  }

  /** Deals with the datagram at `first`, and with those after it that are for the same flow. Returns the next. */
  private dispatch(context: Context, listener: QuicListener, first: number, count: number): number {
    const datagrams = context.sockets.datagrams as Datagrams;
    const datagram = datagrams.bytesAt(first);
    const long = isLong(datagrams.firstByteAt(first));
    const found = long
      ? this.findLong(context, listener, first, datagram)
      : findByShortHeader(context, listener.socket, first, datagram, this.guesses);
    let end = first + 1;
    const [only] = found;
    if (!long && found.length === 1 && only?.state === "relaying")
      while (end < count && !isLong(datagrams.firstByteAt(end)) && datagrams.repeats(end, only.quic.idLength))
        end++;

    for (const connection of found) {
      try {
        if (connection.state !== "relaying")
          takeEarlyDatagram(context, connection, datagram, datagrams.ecnAt(first));
        else if (found.length > 1) forwardCopy(context, connection, first);
        else if (wake(context, connection)) forward(context, connection, connection.up, first, end);
      } catch (error) {
        contain(context, connection, error);
      }
    }
    return end;
  }

  /** Empty if the datagram has been dealt with, or belongs to no flow. */
  private findLong(
    context: Context,
    listener: QuicListener,
    index: number,
    datagram: Buffer,
  ): readonly QuicConnection[] {
    const datagrams = context.sockets.datagrams as Datagrams;
    const { socket } = listener;
    const header = parseLongHeader(datagram, 0);
    if (!header) return [];
    const isFullSize = datagram.length >= MIN_INITIAL_LENGTH;
    if (header.type === "initial" && !isFullSize) return [];
    const known = findByLongHeader(context, socket, index, header);
    if (known.length > 0 || context.draining) return known;
    if (header.type === "initial") this.open(context, listener, index, datagram, header);
    else if (header.type === "early") {
      const key = idKey(socket, datagrams.peerAt(index).ip, header.destination);
      const stray = { key, datagram: Buffer.from(datagram), ecn: datagrams.ecnAt(index) };
      if (this.strays.push(stray) > MAX_STRAYS) this.strays.shift();
    } else if (header.type === "foreign" && header.version !== 0 && isFullSize)
      datagrams.send(socket, encodeVersionNegotiation(header), datagrams.pathAt(index));
    return [];
  }

  private open(
    context: Context,
    listener: QuicListener,
    index: number,
    datagram: Buffer,
    header: LongHeader,
  ): void {
    const datagrams = context.sockets.datagrams as Datagrams;
    const reader = new HelloReader(header);
    if (
      Math.max(header.destination.length, header.source.length) > MAX_ID_LENGTH ||
      !reader.isAuthentic(datagram)
    )
      return;
    const client = datagrams.peerAt(index);
    const connection = new Connection(
      context.ids.next(),
      listener,
      NO_SOCKET,
      client,
      context.now,
    ) as QuicConnection;
    connection.local = { ...(listener.address as IpAddress), ip: datagrams.localIpAt(index) };
    connection.quic = {
      socket: listener.socket,
      path: datagrams.pathAt(index),
      ids: [header.destination],
      idLength: 0,
      confirmed: false,
      handshake: { reader, datagrams: [], bytes: 0 },
    };
    const key = idKey(listener.socket, client.ip, header.destination);
    const early = this.strays.filter((stray) => stray.key === key);
    if (early.length > 0) this.strays = this.strays.filter((stray) => stray.key !== key);
    try {
      if (openFlow(context, connection))
        for (const each of [{ datagram, ecn: datagrams.ecnAt(index) }, ...early])
          takeEarlyDatagram(context, connection, each.datagram, each.ecn);
    } catch (error) {
      contain(context, connection, error);
    }
  }
}

/** A copy that may be for another flow is no sign that this one is still alive. */
function forwardCopy(context: Context, connection: QuicConnection, index: number): void {
  const { up, activeAt } = connection;
  forward(context, connection, up, index, index + 1);
  connection.activeAt = activeAt;
}
