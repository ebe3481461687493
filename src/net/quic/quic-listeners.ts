import type { IpAddress } from "../../address/socket-address.ts";
import {
  encodeVersionNegotiation,
  isLong,
  type LongHeader,
  parseLongHeader,
} from "../../protocol/quic/header.ts";
import { HelloReader } from "../../protocol/quic/hello-reader.ts";
import { finish } from "../close.ts";
import { Connection, NO_SOCKET } from "../connection.ts";
import type { Context } from "../context.ts";
import { contain } from "../life-cycle.ts";
import type { LiveListener } from "../live-plan.ts";
import type { Datagrams } from "../sockets.ts";
import type { QuicConnection } from "./flow.ts";
import { forward } from "./flow-relay.ts";
import { idKey } from "./flow-table.ts";
import { openFlow, takeEarlyDatagram } from "./handshake.ts";

/** No smaller datagram may open a connection, so answering one cannot amplify an attack. */
const MIN_INITIAL_LENGTH = 1200;
const MAX_STRAYS = 64;

/** Sorts the datagrams of one worker's QUIC listeners into flows. */
export class QuicListeners {
  private listeners = new Map<number, LiveListener>();
  /** 0-RTT datagrams that have overtaken their Initial. */
  private strays: { key: string; datagram: Buffer }[] = [];

  update(context: Context, listeners: readonly LiveListener[]): void {
    const next = new Map(listeners.map((listener) => [listener.socket, listener]));
    for (const socket of this.listeners.keys())
      if (!next.has(socket)) context.sockets.unwatchListener(socket);
    for (const socket of next.keys()) context.sockets.watchListener(socket);
    this.listeners = next;
    for (const connection of context.flows.all)
      if (!next.has(connection.quic.socket)) finish(context, connection, "shutdown");
  }

  /** False if the socket is none of these. Datagrams of one flow that come in a row are sent on in one call. */
  onEvent(context: Context, socket: number): boolean {
    const listener = this.listeners.size === 0 ? undefined : this.listeners.get(socket);
    if (!listener) return false;
    const datagrams = context.sockets.datagrams as Datagrams;
    const count = datagrams.receive(socket);
    for (let first = 0, end = 1; first < count; first = end++) {
      const datagram = datagrams.bytesAt(first).subarray(0, datagrams.lengthAt(first));
      const long = isLong(datagram);
      const connection = long
        ? this.findLong(context, listener, first, datagram)
        : findShort(context, socket, first, datagram);
      try {
        if (connection?.state === "relaying") {
          while (
            !long &&
            end < count &&
            !isLong(datagrams.bytesAt(end)) &&
            datagrams.repeats(end, connection.quic.idLength)
          )
            end++;
          forward(context, connection, connection.up, first, end);
        } else if (connection) takeEarlyDatagram(context, connection, datagram);
      } catch (error) {
        contain(context, connection as Connection, error);
      }
    }
    return true;
  }

  /** Undefined if the datagram has been dealt with, or belongs to no flow. */
  private findLong(
    context: Context,
    listener: LiveListener,
    index: number,
    datagram: Buffer,
  ): QuicConnection | undefined {
    const datagrams = context.sockets.datagrams as Datagrams;
    const { socket } = listener;
    const header = parseLongHeader(datagram, 0);
    if (!header) return undefined;
    const client = datagrams.peerAt(index);
    const path = datagrams.pathAt(index);
    const known =
      header.destination === ""
        ? context.flows.findByPath(socket, path)
        : context.flows.findById(socket, client.ip, header.destination);
    if (known) {
      if (header.type === "handshake") confirm(context, known);
      return follow(context, known, client, index);
    }
    if (context.draining) return undefined;
    if (header.type === "initial") this.open(context, listener, index, datagram, header);
    else if (header.type === "early") {
      const stray = { key: idKey(socket, client.ip, header.destination), datagram: Buffer.from(datagram) };
      if (this.strays.push(stray) > MAX_STRAYS) this.strays.shift();
    } else if (header.type === "foreign" && header.version !== 0 && datagram.length >= MIN_INITIAL_LENGTH) {
      datagrams.send(socket, encodeVersionNegotiation(header), path);
    }
    return undefined;
  }

  private open(
    context: Context,
    listener: LiveListener,
    index: number,
    datagram: Buffer,
    header: LongHeader,
  ): void {
    const datagrams = context.sockets.datagrams as Datagrams;
    const reader = new HelloReader(header);
    if (!reader.isAuthentic(datagram)) return;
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
    const early = this.strays.filter((stray) => stray.key === key).map((stray) => stray.datagram);
    if (early.length > 0) this.strays = this.strays.filter((stray) => stray.key !== key);
    try {
      if (openFlow(context, connection))
        for (const each of [datagram, ...early]) takeEarlyDatagram(context, connection, each);
    } catch (error) {
      contain(context, connection, error);
    }
  }
}

function findShort(
  context: Context,
  socket: number,
  index: number,
  datagram: Buffer,
): QuicConnection | undefined {
  const { flows } = context;
  const datagrams = context.sockets.datagrams as Datagrams;
  const client = datagrams.peerAt(index);
  for (const length of flows.idLengths) {
    const known = flows.findById(socket, client.ip, datagram.toString("latin1", 1, 1 + length));
    if (!known) continue;
    if (length === known.quic.idLength) confirm(context, known);
    return follow(context, known, client, index);
  }
  // New IDs are agreed under encryption. One from a known address is taken to be that flow's.
  const neighbour = flows.findByPath(socket, datagrams.pathAt(index));
  if (neighbour) flows.learn(neighbour, datagram.toString("latin1", 1, 1 + neighbour.quic.idLength));
  return neighbour;
}

function confirm({ flows }: Context, connection: QuicConnection): void {
  if (connection.quic.confirmed || connection.state !== "relaying") return;
  connection.quic.confirmed = true;
  flows.unconfirmed.delete(connection);
}

/** Follows a client whose NAT has given it another port. */
function follow(
  { flows, sockets }: Context,
  connection: QuicConnection,
  client: IpAddress,
  index: number,
): QuicConnection {
  if (client.port !== (connection.client as IpAddress).port)
    flows.move(connection, client, (sockets.datagrams as Datagrams).pathAt(index));
  return connection;
}
